//! Expands each line `#include "FILE"` of a REC file into the text of the file that it names. [`super::library`] does
//! this to every file before the file is split into sections.
//!
//! The competition's suite of 2015 was passed through the C preprocessor, so an included file can be any part of a
//! specification: a few rules, or several sections. Every other line that starts with `#` is a comment.

use std::borrow::Cow;
use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use burlap_engine::base::{Diagnostic, Guard, Source, Stop, abridge};
use burlap_engine::store::is_separator;
use memchr::{memchr, memchr_iter, memrchr};
use rustc_hash::FxHashSet;

use super::paths::{find, folder_of, identity, or_current};

/// One `#include` line.
struct IncludeLine {
    /// The file that the line names, as it is written there.
    wanted: PathBuf,
    /// The bytes of the line, with its line end.
    span: Range<usize>,
    /// The number of the line, counted from 1.
    line: usize,
}

/// A file whose text is being copied into the expanded source.
struct OpenFile<'a> {
    source: Cow<'a, Source>,
    /// The `#include` lines that the copying has not reached yet.
    directives: std::vec::IntoIter<IncludeLine>,
    /// The byte offset at which the copying goes on.
    offset: usize,
    /// The number of the line at `offset`.
    line: usize,
}

impl<'a> OpenFile<'a> {
    fn new(source: Cow<'a, Source>) -> Result<Self, Diagnostic> {
        Ok(Self { directives: directives(&source)?.into_iter(), source, offset: 0, line: 1 })
    }
}

/// Returns the text of `source` with all that it includes, directly or not. Each line remembers its own file and
/// number, for messages. `program` is the file being run, whose folder is searched too.
pub fn expand<'a>(source: Cow<'a, Source>, program: &Source, guard: &Guard) -> Result<Cow<'a, Source>, Stop> {
    let outermost = OpenFile::new(source)?;
    if outermost.directives.len() == 0 {
        return Ok(outermost.source);
    }
    let mut whole = outermost.source.emptied();
    let mut open_paths: FxHashSet<_> = outermost.source.path().map(identity).into_iter().collect();
    // Each file on this stack includes the next. `open_paths` has their paths, to catch a file that includes itself.
    let mut open = vec![outermost];
    while let Some(file) = open.last_mut() {
        guard.check()?;
        guard.room_for(2 * (whole.size() + file.source.size()) as u64)?;
        let source = &file.source;
        let directive = file.directives.next();
        let end = directive.as_ref().map_or(source.text().len(), |directive| directive.span.start);
        whole.append(source.name(), file.line, &source.text()[file.offset..end]);
        let Some(IncludeLine { wanted, span, line }) = directive else {
            if let Some(path) = source.path() {
                open_paths.remove(&identity(path));
            }
            open.pop();
            continue;
        };
        file.offset = span.end;
        file.line = line + 1;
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
    let Some(source_path) = source.path().map(identity) else { return false };
    let entries =
        source_path.ancestors().skip(1).take(2).filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let files = entries.map(|entry| entry.path()).filter(|path| has_rec_extension(path) && path.is_file());
    files.filter_map(|path| Source::open(&path, guard).ok()).any(|other| {
        let directives = directives(&other).unwrap_or_default();
        directives
            .iter()
            .filter_map(|directive| find(&directive.wanted, &other, &other))
            .any(|path| identity(&path) == source_path)
    })
}

/// Lists the `#include` lines of a text, in order.
fn directives(source: &Source) -> Result<Vec<IncludeLine>, Diagnostic> {
    let mut directives = Vec::new();
    let text = source.text();
    let bytes = text.as_bytes();
    // The search goes from one `#` to the next, and lines are counted only up to the offset `counted`.
    let mut searched = 0;
    let mut counted = 0;
    let mut line = 1;
    while let Some(distance) = memchr(b'#', &bytes[searched..]) {
        let sign = searched + distance;
        let start = memrchr(b'\n', &bytes[..sign]).map_or(0, |end| end + 1);
        searched = memchr(b'\n', &bytes[sign..]).map_or(text.len(), |length| sign + length + 1);
        let span = start..searched;
        let Some(after_sign) = text[span.clone()].trim_matches(is_separator).strip_prefix('#') else { continue };
        if let Some(wanted) = included_by(after_sign).map_err(|message| source.diagnose(span.clone(), message))? {
            line += memchr_iter(b'\n', &bytes[counted..start]).count();
            counted = start;
            directives.push(IncludeLine { wanted, span, line });
        }
    }
    Ok(directives)
}

/// Returns the file that a line includes, given the text after its `#`. None means that the line is a comment.
///
/// A line that can only be meant for the preprocessor, but is no well-formed `#include`, is an error, since to take it
/// for a comment would silently change the rules.
fn included_by(text: &str) -> Result<Option<PathBuf>, String> {
    let words = Vec::from_iter(text.split(is_separator).filter(|word| !word.is_empty()).take(3));
    // A space after the `#` suggests prose, as in `# define NAT first`.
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
