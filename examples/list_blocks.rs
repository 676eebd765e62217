//! Lists the blocks of an XMX file: `cargo run --example list_blocks run7.xmx`

use xmxkit::{Document, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let document = Document::open(std::env::args_os().nth(1).ok_or("give an XMX file")?, &Options::default())?;
    for block in document.blocks() {
        let block = block?;
        let (address, number, first) = (block.header.address(), block.header.number, block.floats()?.first().copied());
        println!("byte {}: buffer {number} of {address}, which starts with {first:?}", block.offset);
    }
    Ok(())
}
