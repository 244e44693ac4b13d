//! Reads back what an SVG of `--plot` shows.

use crate::support::Folder;

pub struct Picture(pub String);

/// The value of the first attribute of this name.
pub fn attribute<'a>(text: &'a str, name: &str) -> &'a str {
    text.split_once(&format!(" {name}=\"")).unwrap().1.split_once('"').unwrap().0
}

impl Picture {
    /// Runs a subcommand and its flags on a file with this content.
    #[track_caller]
    pub fn of(content: impl AsRef<[u8]>, arguments: &str) -> Self {
        let folder = Folder::with(content);
        folder.run(&format!("{arguments} in --plot picture.svg")).ok();
        Self(folder.read("picture.svg"))
    }

    pub fn texts(&self) -> Vec<&str> {
        self.0.lines().filter_map(|line| Some(line.strip_suffix("</text>")?.rsplit_once('>')?.1)).collect()
    }

    pub fn says(&self, words: &str) -> bool {
        self.texts().iter().any(|text| text.contains(words))
    }

    fn layer(&self, class: &str) -> &str {
        let start = self.0.split_once(&format!("<g class=\"{class}\"")).unwrap_or_else(|| panic!("no layer {class}")).1;
        start.split_once("</g>").unwrap().0
    }

    /// Where the markers of a layer lie, from left to right, and then from the top down.
    pub fn markers(&self, class: &str) -> Vec<[f64; 2]> {
        let uses = self.layer(class).lines().filter(|line| line.starts_with("<use"));
        let mut places: Vec<[f64; 2]> =
            uses.map(|line| ["x", "y"].map(|name| attribute(line, name).parse().unwrap())).collect();
        places.sort_by(|a, b| a.partial_cmp(b).unwrap());
        places
    }

    /// The element that the legend shows beside these words.
    pub fn key(&self, words: &str) -> &str {
        let before = self.0.split_once(&format!("\n<text x=\"14\" y=\"5\">{words}</text>")).unwrap().0;
        &before[before.rfind('<').unwrap()..]
    }

    pub fn colour_of(&self, label: &str) -> &str {
        attribute(self.key(label), "fill")
    }

    /// The colour of the decision region at a place, if there is one.
    pub fn tint(&self, place: [f64; 2]) -> Option<&str> {
        let layer = self.layer("regions");
        let side: f64 = layer.split_once("scale(").unwrap().1.split_once(')').unwrap().0.parse().unwrap();
        let [x, y] = place.map(|place| (place / side) as i64);
        let covers = |path: &&str| {
            let mut pen = [0, 0];
            attribute(path, "d").split('m').skip(1).any(|run| {
                let run: Vec<i64> = run.split([' ', 'h']).map(|number| number.parse().unwrap()).collect();
                pen = [pen[0] + run[0] + run[2], pen[1] + run[1]];
                pen[1] == y && (pen[0] - run[2]..pen[0]).contains(&x)
            })
        };
        layer.lines().filter(|line| line.starts_with("<path")).find(covers).map(|path| attribute(path, "stroke"))
    }
}
