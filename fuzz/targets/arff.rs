//! ARFF and KEEL: the input follows a `@relation` line. The first byte picks the flags.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    if let [choice, bytes @ ..] = input {
        rectvis_cli::check_reader(&[b"@relation r\n", bytes].concat(), *choice);
    }
});
