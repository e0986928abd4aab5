//! Fits text into a number of terminal cells.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

/// Text in runs, each with a style of type `S`.
pub type Line<S> = Vec<(S, String)>;

/// Breaks between words, and within a word that is longer than a line. Gives at least one line.
pub fn wrap_runs<S: Copy>(runs: &[(S, &str)], width: usize) -> Vec<Line<S>> {
    let (mut lines, mut line, mut used) = (Vec::new(), Line::new(), 0);
    for &(style, text) in runs {
        let mut is_new_run = true;
        for piece in text.split(' ').filter(|word| !word.is_empty()).flat_map(|word| pieces(word, width)) {
            if used > 0 && used + 1 + piece.width() > width {
                lines.push(std::mem::take(&mut line));
                used = 0;
            }
            let spaced = if used > 0 { format!(" {piece}") } else { piece.into() };
            used += spaced.width();
            match line.last_mut() {
                Some((_, run)) if !is_new_run => *run += &spaced,
                _ => line.push((style, spaced)),
            }
            is_new_run = false;
        }
    }
    lines.push(line);
    lines
}

pub fn width_of<S>(line: &[(S, String)]) -> usize {
    line.iter().map(|(_, run)| run.width()).sum()
}

pub fn wrap(text: &str, width: usize) -> Vec<String> {
    wrap_runs(&[((), text)], width).into_iter().map(|line| line.into_iter().map(|(_, run)| run).collect()).collect()
}

/// With an ellipsis where it was cut.
pub fn clip(text: &str, width: usize) -> String {
    match width {
        _ if text.width() <= width => text.into(),
        0..=2 => String::new(),
        _ => format!("{}…", head(text, width - 1).trim_end()),
    }
}

pub fn pad(text: &str, width: usize) -> String {
    format!("{text}{}", " ".repeat(width.saturating_sub(text.width())))
}

fn pieces(mut word: &str, width: usize) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let piece;
        (piece, word) = word.split_at(head(word, width).len());
        (!piece.is_empty()).then_some(piece)
    })
}

/// As much as fits, and at least one character.
fn head(text: &str, width: usize) -> &str {
    let mut used = 0;
    let end = text.char_indices().find(|&(place, c)| {
        used += c.width().unwrap_or(0);
        used > width && place > 0
    });
    &text[..end.map_or(text.len(), |(place, _)| place)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_characters_and_long_words_stay_within_the_width() {
        assert_eq!(wrap("ab 日本語日本 cdefghi j", 6), ["ab", "日本語", "日本", "cdefgh", "i j"]);
        assert_eq!(clip("日本語日本", 6), "日本…");
    }
}
