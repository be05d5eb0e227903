//! `program.rs` is compiled against both crates, and each of its parts must see the same with both.

mod theirs {
    use ::bzip2;
    include!("program.rs");
}

mod ours {
    use quickbz2 as bzip2;
    include!("program.rs");
}

macro_rules! compare {
    ($($part:ident)*) => {$(
        #[test]
        fn $part() {
            let (mut ours, mut theirs) = (Vec::new(), Vec::new());
            ours::$part(&mut ours);
            theirs::$part(&mut theirs);
            assert!(!theirs.is_empty());
            for (line, (our, their)) in ours.iter().zip(&theirs).enumerate() {
                assert_eq!(our, their, "after {:#?}", &ours[line.saturating_sub(4)..line]);
            }
            assert_eq!(ours.len(), theirs.len());
        }
    )*};
}

compare! {
    values panics types compress_calls decompress_calls reading_encoders runs reading_decoders
    many_streams writing_encoder writing_decoder duplex_sources
}
