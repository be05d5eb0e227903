//! The commands with which `docs/recovery.md` begins do what it says.

use crate::data::{BLOCK, flipped, pack, text};
use crate::sandbox::Sandbox;

#[test]
fn the_opening_commands_save_what_is_valid() {
    let page = include_str!("../../../../docs/recovery.md");
    let commands = page.split("```sh\n").nth(1).unwrap().split("```").next().unwrap();
    let notes = text(3 * BLOCK);
    let sandbox = Sandbox::with(&[("first", &notes), ("second", b"second")]);
    let archive = sandbox.output("tar c first second && rm first second");
    for (name, plain) in [("notes.bz2", &notes), ("backup.tar.bz2", &archive)] {
        let packed = pack(plain);
        std::fs::write(sandbox.path(name), flipped(&packed, packed.len() / 2)).unwrap();
    }
    sandbox.expect(commands, 0, &["a gap at output byte", "member \"first\" is cut"]);
    assert!(sandbox.read("notes") == [&notes[..BLOCK], &notes[2 * BLOCK..]].concat());
    assert_eq!(sandbox.read("second"), b"second");
    assert!(sandbox.read("first").starts_with(&notes[..BLOCK / 2]));
}
