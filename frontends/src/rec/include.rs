//! `#include "FILE"`, which puts the text of a file in place of its own line.
//!
//! The competition's suite of 2015 was passed through the C preprocessor, so an included file can be any part of a
//! specification: a few rules, or several sections. Every other line that starts with `#` is a comment.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use burlap_engine::base::{Diagnostic, Guard, Source, Stop, abridge};
use burlap_engine::store::is_separator;
use rustc_hash::FxHashSet;

use super::paths::{find, folder_of, identity, or_current};

struct Directive {
    /// The file that it names.
    wanted: PathBuf,
    /// The bytes of its line, with the line end.
    span: Range<usize>,
    line: usize,
}

/// A file whose text is being copied.
struct OpenFile<'a> {
    source: Cow<'a, Source>,
    directives: std::vec::IntoIter<Directive>,
    /// The offset and the line at which the copying goes on.
    offset: usize,
    line: usize,
}

impl<'a> OpenFile<'a> {
    fn new(source: Cow<'a, Source>) -> Result<Self, Diagnostic> {
        Ok(Self { directives: directives(&source)?.into_iter(), source, offset: 0, line: 1 })
    }
}

/// The text with all that it includes. Each line keeps its own file and number, for messages.
pub fn expand<'a>(source: Cow<'a, Source>, program: &Source, guard: &Guard) -> Result<Cow<'a, Source>, Stop> {
    let outermost = OpenFile::new(source)?;
    if outermost.directives.len() == 0 {
        return Ok(outermost.source);
    }
    let mut whole = outermost.source.emptied();
    let mut open_paths: FxHashSet<_> = outermost.source.path().map(identity).into_iter().collect();
    let mut open = vec![outermost];
    while let Some(file) = open.last_mut() {
        guard.check()?;
        guard.room_for(2 * (whole.size() + file.source.size()) as u64)?;
        let (source, directive) = (&file.source, file.directives.next());
        let end = directive.as_ref().map_or(source.text().len(), |directive| directive.span.start);
        whole.append(source.name(), file.line, &source.text()[file.offset..end]);
        let Some(Directive { wanted, span, line }) = directive else {
            if let Some(path) = source.path() {
                open_paths.remove(&identity(path));
            }
            open.pop();
            continue;
        };
        (file.offset, file.line) = (span.end, line + 1);
        let name = abridge(&wanted.to_string_lossy());
        let Some(path) = find(&wanted, source, program) else {
            let home = or_current(folder_of(source)).display();
            return Err(source
                .diagnose(span, format!("cannot find `{name}` to include in `{home}` or its lib/"))
                .into());
        };
        if !open_paths.insert(identity(&path)) {
            let message = format!("`{name}` includes itself through this line, so its text would never end");
            return Err(source.diagnose(span, message).into());
        }
        open.push(OpenFile::new(Cow::Owned(Source::open(&path, guard)?))?);
    }
    Ok(Cow::Owned(whole))
}

/// True if a `.rec` file in the same folder, or in the one above, includes this file.
pub fn is_included_nearby(source: &Source, guard: &Guard) -> bool {
    let Some(own) = source.path().map(identity) else { return false };
    let entries = own.ancestors().skip(1).take(2).filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let files = entries.map(|entry| entry.path()).filter(|path| has_rec_extension(path) && path.is_file());
    files.filter_map(|path| Source::open(&path, guard).ok()).any(|other| {
        let directives = directives(&other).unwrap_or_default();
        directives
            .iter()
            .filter_map(|directive| find(&directive.wanted, &other, &other))
            .any(|path| identity(&path) == own)
    })
}

fn directives(source: &Source) -> Result<Vec<Directive>, Diagnostic> {
    let (mut directives, mut start) = (Vec::new(), 0);
    for (text, line) in source.text().split_inclusive('\n').zip(1..) {
        let span = start..start + text.len();
        start = span.end;
        let Some(after_sign) = text.trim_matches(is_separator).strip_prefix('#') else { continue };
        if let Some(wanted) = included_by(after_sign).map_err(|message| source.diagnose(span.clone(), message))? {
            directives.push(Directive { wanted, span, line });
        }
    }
    Ok(directives)
}

/// The file that a line includes, given what follows its `#`. There is none if the line is a comment.
///
/// A line that can only be meant for the preprocessor, but is no well-formed `#include`, is an error. To take it for a
/// comment would change the rules without a word.
fn included_by(text: &str) -> Result<Option<PathBuf>, String> {
    let words = Vec::from_iter(text.split(is_separator).filter(|word| !word.is_empty()).take(3));
    let is_tight = !text.starts_with(is_separator);
    let is_macro = |name: &str| name.len() > 1 && !name.contains(char::is_lowercase);
    let is_unsupported = match words[..] {
        ["ifdef" | "ifndef", _] | ["endif"] => true,
        ["define" | "undef", name, ..] => is_tight && is_macro(name),
        _ => false,
    };
    if is_unsupported {
        return Err(format!("`#{}` is not supported; pass the file through cpp first", words[0]));
    }
    let Some(argument) = text.trim_start_matches(is_separator).strip_prefix("include") else { return Ok(None) };
    let argument = argument.trim_start_matches(is_separator);
    let quoted =
        [('"', '"'), ('<', '>')].into_iter().find_map(|(open, close)| argument.strip_prefix(open)?.split_once(close));
    let is_comment = |rest: &str| rest.is_empty() || ["#", "%", "//", "/*"].iter().any(|sign| rest.starts_with(sign));
    let Some((name, _)) = quoted.filter(|(_, rest)| is_comment(rest.trim_start_matches(is_separator))) else {
        let is_attempt =
            argument.starts_with(['"', '<', '\'', '“']) || matches!(words[..], ["include", name] if name.contains('.'));
        return if is_tight && is_attempt {
            Err("expected `#include \"FILE\"`, alone on its line".to_owned())
        } else {
            Ok(None)
        };
    };
    let wanted = PathBuf::from(name.replace('\\', "/"));
    // Errors quote the lines of included files, so a program must not be able to name just any file of its user's.
    let stays_inside = wanted.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir));
    if stays_inside || has_rec_extension(&wanted) {
        Ok(Some(wanted))
    } else {
        Err("a file outside this one's folder can be included only if its name ends in .rec".to_owned())
    }
}

fn has_rec_extension(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("rec"))
}
