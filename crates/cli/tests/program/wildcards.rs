//! The wildcards of Windows, whose code runs anywhere. `tests/cross` tries them under Wine.

#[path = "../../src/system/windows/wildcards.rs"]
mod code;

use crate::sandbox::Sandbox;

#[test]
fn only_an_unquoted_star_or_question_mark_is_a_wildcard() {
    let sandbox = Sandbox::new();
    sandbox.output("mkdir -p d/e; touch log1.txt 'log[1].txt' Größe.TXT aab d/x d/e/x");
    let folder = sandbox.path("").display().to_string();
    for (line, wanted) in [
        ("log[1].txt", "log[1].txt"),
        ("log[1].*", "log[1].txt"),
        ("log[0-9]*", "log[0-9]*"),
        ("log?.txt", "log1.txt"),
        ("*.txt", "Größe.TXT log1.txt log[1].txt"),
        ("GRÖ?E*", "Größe.TXT"),
        ("*ab a*a", "aab a*a"),
        ("aab* aab?", "aab aab?"),
        ("*/x", "d/x"),
        ("**/x", "d/x"),
        ("\"a*\" a* \"d\"/?", "a* aab d/e d/x"),
    ] {
        let words = line.split(' ').map(|word| format!("{folder}{}", word.replace('"', "")).into());
        let arguments = ["program".into()].into_iter().chain(words);
        let expanded = code::expand(&format!("program {line}"), arguments);
        let expanded = expanded[1..].join(" ".as_ref()).into_string().unwrap();
        assert_eq!(expanded.replace(&folder, ""), wanted, "{line}");
    }
}
