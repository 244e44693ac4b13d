//! Delimited text in any encoding, with its numbers and dates. The first byte picks the flags.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    // Parquet is decoded by the `parquet` crate, whose panics the command catches but the fuzzer would not.
    if let [choice, bytes @ ..] = input
        && !bytes.starts_with(b"PAR1")
    {
        rectvis_cli::check_reader(bytes, *choice);
    }
});
