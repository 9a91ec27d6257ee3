//! An editor counts lines and UTF-16 units of what was typed. A span counts bytes of normalised
//! text, and may be from before the last edit.

use counterlemma_rules::source::{Span, normalise};
use lsp_types::{Position, Range};

pub struct Text {
    /// As typed, with `\n` for every line break.
    pub typed: String,
    pub normal: String,
    /// Where each line starts in the two.
    starts: Vec<(usize, usize)>,
}

impl Text {
    pub fn new(typed: &str) -> Text {
        let typed = typed.replace("\r\n", "\n").replace('\r', "\n");
        let (mut normal, mut starts, mut at) = (String::new(), Vec::new(), 0);
        for line in typed.split('\n') {
            starts.push((at, normal.len()));
            at += line.len() + 1;
            normal += &normalise(line);
            normal.extend((at <= typed.len()).then_some('\n'));
        }
        Text { typed, normal, starts }
    }

    fn line(&self, number: usize) -> &str {
        self.typed[self.starts[number].0..].split('\n').next().unwrap_or("")
    }

    pub fn position(&self, offset: usize) -> Position {
        let number = self.starts.partition_point(|start| start.1 <= offset) - 1;
        let (line, column) = (self.line(number), offset - self.starts[number].1);
        let cuts: Vec<usize> = line.char_indices().map(|(at, _)| at).chain([line.len()]).collect();
        let length = |&cut: &usize| normalise(&line[..cut]).len();
        // An accent that adds no byte still belongs to the letter before it.
        let passed = cuts.partition_point(|cut| length(cut) <= column).max(1);
        Position::new(number as u32, line[..cuts[passed - 1]].encode_utf16().count() as u32)
    }

    /// A position past the end of a line, or of the text, is that end.
    pub fn offset(&self, position: Position) -> usize {
        let number = position.line as usize;
        let Some(&(_, start)) = self.starts.get(number) else { return self.normal.len() };
        let (line, mut units) = (self.line(number), 0);
        let is_past = |c: char| {
            units += c.len_utf16();
            units > position.character as usize
        };
        let offset = start + normalise(&line[..line.find(is_past).unwrap_or(line.len())]).len();
        (0..=offset).rfind(|&at| self.normal.is_char_boundary(at)).unwrap_or(0)
    }

    /// `None` if its place has been edited away.
    pub fn range(&self, span: &Span) -> Option<Range> {
        let span = span.origin();
        let [start, end] =
            [span.start, span.end].map(|offset| follow(&span.source.text, &self.normal, offset));
        Some(Range::new(self.position(start?), self.position(end.max(start)?)))
    }
}

/// Where an offset of `old` lies in `new`, going by the lines that they share.
pub fn follow(old: &str, new: &str, offset: usize) -> Option<usize> {
    if old == new {
        return Some(offset);
    }
    let before = old.get(..offset)?;
    let (number, column) = (before.matches('\n').count(), offset - before.rfind('\n').map_or(0, |at| at + 1));
    let [old, new] = [old, new].map(|text| Vec::from_iter(text.split('\n')));
    let head = old.iter().zip(&new).take_while(|(a, b)| a == b).count();
    let tail = old[head..].iter().rev().zip(new[head..].iter().rev()).take_while(|(a, b)| a == b).count();
    let same = (head..new.len() - tail).filter(|&at| new[at] == old[number]);
    let moved = match () {
        _ if number < head => number,
        _ if number >= old.len() - tail => number + new.len() - old.len(),
        _ => same.min_by_key(|at| at.abs_diff(number)).or((old.len() == new.len()).then_some(number))?,
    };
    Some(new[..moved].iter().map(|line| line.len() + 1).sum::<usize>() + column.min(new[moved].len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_is_found_again_whatever_stands_before_it() {
        let pieces =
            ["a", " ", "λ", "𝑡", "₁", "…", "e\u{301}", "\u{a0}", "\u{200b}", "😀", "—", "\u{2028}", "\n"];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let before: String =
                (0..random.usize(..12)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let line = before.rsplit('\n').next().unwrap();
            let typed =
                Position::new(before.matches('\n').count() as u32, line.encode_utf16().count() as u32);
            let text = Text::new(&format!("{before}@ λ").replace('\n', "\r\n"));
            assert_eq!(text.normal, normalise(&text.typed));
            let offset = text.normal.find('@').unwrap();
            assert_eq!((text.position(offset), text.offset(typed)), (typed, offset), "{before:?}");
        }
    }

    #[test]
    fn an_offset_follows_its_line_through_edits() {
        let old = "one\ntwo\nthree";
        assert_eq!(follow(old, "zero\none\ntwo\nthree", 5), Some(10));
        assert_eq!(follow(old, "1\n\ntwo\n3", 5), Some(4));
        assert_eq!(follow(old, "one\n2\nthree", 7), Some(5));
        assert_eq!(follow(old, "one\nthree", 5), None);
    }
}
