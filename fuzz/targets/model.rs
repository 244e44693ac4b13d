//! The model file. The input's length and checksum are put right, so that it reaches the rest of the reader.

#![no_main]

use rectvis::{Classifier, Options, Value};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let (mut file, options) = (input.to_vec(), Options::new().threads(1));
    if let Some(end) = file.len().checked_sub(4).filter(|&end| end >= 24) {
        file[16..24].copy_from_slice(&(input.len() as u64).to_le_bytes());
        let checksum = crc32fast::hash(&file[..end]);
        file[end..].copy_from_slice(&checksum.to_le_bytes());
    }
    if let Ok(model) = Classifier::<Value>::from_bytes_with(&file, &options) {
        assert!(model.predict_one(&vec![0.0; model.features()]).is_ok());
        drop(model.regions(None, &options).and_then(|found| found.polygons()));
        let saved = model.to_bytes().expect("memory");
        let again = Classifier::<Value>::from_bytes_with(&saved, &options).expect("what was written opens");
        assert!(again.to_bytes() == Ok(saved));
    }
});
