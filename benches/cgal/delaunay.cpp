// Times CGAL's Delaunay triangulation of the distinct locations, with exact predicates, on one thread.
//
//     delaunay FEATURES SECONDS < coordinates
//
// The coordinates are doubles in the machine's byte order, row after row. The triangulation is repeated for about
// SECONDS. The output is the least time in seconds, the number of distinct locations, and the number of simplices.

#include <CGAL/Delaunay_triangulation_2.h>
#include <CGAL/Delaunay_triangulation_3.h>
#include <CGAL/Exact_predicates_inexact_constructions_kernel.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

using Kernel = CGAL::Exact_predicates_inexact_constructions_kernel;
using Planar = CGAL::Delaunay_triangulation_2<Kernel>;
using Spatial = CGAL::Delaunay_triangulation_3<Kernel>;

std::size_t simplices(const Planar& triangulation) { return triangulation.number_of_faces(); }
std::size_t simplices(const Spatial& triangulation) { return triangulation.number_of_cells(); }

// Finding the distinct locations and freeing the triangulation are not timed.
template <class Triangulation, class Point>
void measure(std::vector<Point> points, double budget) {
    std::sort(points.begin(), points.end());
    points.erase(std::unique(points.begin(), points.end()), points.end());
    double least = 1e300, spent = 0;
    std::size_t size = 0;
    do {
        const auto start = std::chrono::steady_clock::now();
        const Triangulation triangulation(points.begin(), points.end());
        const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
        least = std::min(least, seconds);
        spent += seconds;
        size = simplices(triangulation);
    } while (spent < budget);
    std::printf("%.9f %zu %zu\n", least, points.size(), size);
}

int main(int count, char** arguments) {
    const int features = count == 3 ? std::atoi(arguments[1]) : 0;
    double at[3];
    if (features == 2) {
        std::vector<Kernel::Point_2> points;
        while (std::fread(at, sizeof(double), 2, stdin) == 2) points.emplace_back(at[0], at[1]);
        measure<Planar>(std::move(points), std::atof(arguments[2]));
    } else if (features == 3) {
        std::vector<Kernel::Point_3> points;
        while (std::fread(at, sizeof(double), 3, stdin) == 3) points.emplace_back(at[0], at[1], at[2]);
        measure<Spatial>(std::move(points), std::atof(arguments[2]));
    } else {
        std::fputs("usage: delaunay 2|3 SECONDS < coordinates\n", stderr);
        return 2;
    }
}
