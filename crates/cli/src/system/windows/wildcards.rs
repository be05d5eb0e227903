//! Expands `*` and `?` in arguments, which the shells of Windows leave to each program. Neither can
//! be part of a name there. Every other character stands for itself, brackets too.
//!
//! This file uses nothing of Windows, so that its tests run everywhere.

use std::ffi::OsString;
use std::fs;
use std::path::{Component, Path, PathBuf};

const WILDCARDS: [char; 2] = ['*', '?'];

/// Expands `arguments`, which are the words of `command_line`. A word stays as it is if it is the
/// program's name, has a wildcard within quotes, or matches nothing.
pub fn expand(command_line: &str, arguments: impl Iterator<Item = OsString>) -> Vec<OsString> {
    let mut quoting = quoting_of_wildcards(command_line).into_iter();
    let mut expanded = Vec::new();
    for argument in arguments {
        let count = argument.to_string_lossy().matches(WILDCARDS).count();
        let unquoted = quoting.by_ref().take(count).filter(|is_quoted| !is_quoted).count();
        let is_pattern = !expanded.is_empty() && count > 0 && unquoted == count;
        let paths = if is_pattern { matching_paths(Path::new(&argument)) } else { Vec::new() };
        if paths.is_empty() {
            expanded.push(argument);
        }
        expanded.extend(paths.into_iter().map(unlike_an_option));
    }
    expanded
}

/// For each wildcard in turn, whether it is within quotes.
fn quoting_of_wildcards(command_line: &str) -> Vec<bool> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let mut quoting = Vec::new();
    for character in command_line.chars() {
        is_quoted ^= character == '"' && !is_escaped;
        is_escaped = character == '\\' && !is_escaped;
        quoting.extend(WILDCARDS.contains(&character).then_some(is_quoted));
    }
    quoting
}

fn unlike_an_option(path: PathBuf) -> OsString {
    let has_dash = path.as_os_str().as_encoded_bytes().starts_with(b"-");
    if has_dash { Path::new(".").join(path).into() } else { path.into() }
}

/// The paths that match, sorted. The system's own search is not used, since it also matches hidden
/// 8.3 names.
fn matching_paths(pattern: &Path) -> Vec<PathBuf> {
    let mut paths = vec![PathBuf::new()];
    for component in pattern.components() {
        let text = component.as_os_str().to_string_lossy();
        if matches!(component, Component::Normal(_)) && text.contains(WILDCARDS) {
            paths = paths.iter().flat_map(|folder| matching_entries(folder, &text)).collect();
        } else {
            paths.iter_mut().for_each(|path| path.push(component));
        }
    }
    paths.retain(|path| path.symlink_metadata().is_ok());
    paths.sort();
    paths
}

fn matching_entries(folder: &Path, pattern: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder.join(".")).into_iter().flatten().flatten();
    let names = entries.map(|entry| entry.file_name());
    let names = names.filter(|name| matches(pattern, &name.to_string_lossy()));
    names.map(|name| folder.join(name)).collect()
}

/// Whether `name` matches `pattern`, ignoring case as Windows does. After a mismatch, only the
/// latest `*` needs to take more characters, so there is no recursion.
fn matches(pattern: &str, name: &str) -> bool {
    let (mut pattern, mut name) = (pattern.chars(), name.chars());
    let mut after_star = None;
    loop {
        let wanted = pattern.next();
        if wanted == Some('*') {
            after_star = Some((pattern.clone(), name.clone()));
            continue;
        }
        match (wanted, name.next()) {
            (None, None) => return true,
            (Some('?'), Some(_)) => {}
            (Some(wanted), Some(found)) if wanted.to_uppercase().eq(found.to_uppercase()) => {}
            _ => {
                let Some((rest, unmatched)) = &mut after_star else { return false };
                if unmatched.next().is_none() {
                    return false;
                }
                (pattern, name) = (rest.clone(), unmatched.clone());
            }
        }
    }
}
