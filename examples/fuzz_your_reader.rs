//! Tries a reader of your own on arbitrary records: `cargo run --example fuzz_your_reader`
//!
//! Under cargo-fuzz, the body of the loop is the target: `fuzz_target!(|header: DataHeader| { … })`.

use std::io::Cursor;

use xmxkit::arbitrary::Unstructured;
use xmxkit::binrw::BinWrite;
use xmxkit::xmx::DataHeader;

/// The reader under test.
fn block_length(header: &[u8]) -> Option<i32> {
    Some(i32::from_le_bytes(*header.get(28..)?.first_chunk()?))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let noise: Vec<u8> = (0..64_000_u32).map(|index| (index.wrapping_mul(2_654_435_761) >> 24) as u8).collect();
    let (mut input, mut tried) = (Unstructured::new(&noise), 0);
    while !input.is_empty() {
        let (header, mut bytes): (DataHeader, _) = (input.arbitrary()?, Cursor::new(Vec::new()));
        header.write_le(&mut bytes)?;
        assert_eq!(block_length(bytes.get_ref()), Some(header.length));
        tried += 1;
    }
    println!("{tried} headers read rightly");
    Ok(())
}
