//! Splits the text of a rule set into words and punctuation.

#[derive(Clone, Copy)]
pub struct Token<'a> {
    /// A quoted text keeps its quotes, so that it is never taken for a keyword. The end of a line is `\n`.
    pub text: &'a str,
    pub line: u32,
}

pub fn tokens(text: &str, mut line: u32) -> Vec<Token<'_>> {
    let is_mark = |byte: u8| b"{},;()|&\n".contains(&byte);
    let bytes = text.as_bytes();
    let mut tokens = Vec::new();
    let mut at = 0;
    while let Some(&first) = bytes.get(at) {
        let rest = &bytes[at..];
        let length = match first {
            b'#' => {
                at += memchr::memchr(b'\n', rest).unwrap_or(rest.len());
                continue;
            }
            _ if is_mark(first) => 1,
            _ if first.is_ascii_whitespace() => {
                at += 1;
                continue;
            }
            _ => {
                let mut is_quoted = false;
                let is_inside = |&&byte: &&u8| {
                    is_quoted ^= byte == b'"';
                    byte != b'\n' && (is_quoted || !is_mark(byte) && !byte.is_ascii_whitespace())
                };
                rest.iter().take_while(is_inside).count()
            }
        };
        tokens.push(Token { text: &text[at..at + length], line });
        line = line.saturating_add(u32::from(first == b'\n'));
        at += length;
    }
    tokens
}

pub fn without_quotes(word: &str) -> String {
    word.replace('"', "")
}

/// Reads through some tokens. Beyond their end every word is empty.
pub struct Cursor<'a> {
    pub rest: &'a [Token<'a>],
    /// What is left of a word whose beginning has been read, as of `192.0.2.1:tcp dport`.
    pub pushed_back: Option<&'a str>,
    /// How many braces, parentheses and inline chains are open.
    pub depth: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(tokens: &'a [Token<'a>], depth: usize) -> Cursor<'a> {
        Cursor { rest: tokens, pushed_back: None, depth }
    }

    pub fn ahead(&self, words: usize) -> &'a str {
        let all = self.pushed_back.into_iter().chain(self.rest.iter().map(|token| token.text));
        { all }.nth(words).unwrap_or_default()
    }

    pub fn peek(&self) -> &'a str {
        self.ahead(0)
    }

    pub fn word(&mut self) -> &'a str {
        let first = self.pushed_back.take().or_else(|| Some(self.rest.split_off_first()?.text));
        first.unwrap_or_default()
    }

    pub fn takes(&mut self, word: &str) -> bool {
        self.peek() == word && !self.word().is_empty()
    }

    /// Takes the next word if it is one of these.
    pub fn takes_any(&mut self, words: &[&str]) -> Option<&'a str> {
        words.contains(&self.peek()).then(|| self.word())
    }

    pub fn is_done(&self) -> bool {
        self.peek().is_empty()
    }

    /// The tokens up to the brace that closes the next one. `None` if that is missing.
    pub fn block(&mut self) -> Option<&'a [Token<'a>]> {
        self.takes("{").then_some(())?;
        let end = end_of(self.rest, |text, depth| text == "}" && depth == 0)?;
        let block = &self.rest[..end];
        self.rest = &self.rest[end + 1..];
        Some(block)
    }

    /// The tokens up to the next `;` or end of line that is outside all braces. `None` at the end.
    pub fn entry(&mut self) -> Option<&'a [Token<'a>]> {
        while self.takes_any(&["\n", ";"]).is_some() {}
        let end = end_of(self.rest, |text, depth| matches!(text, "\n" | ";") && depth <= 0);
        self.rest.split_off(..end.unwrap_or(self.rest.len())).filter(|entry| !entry.is_empty())
    }
}

/// The place of the first token that passes a test, which also gets the number of open braces.
fn end_of(tokens: &[Token], test: impl Fn(&str, isize) -> bool) -> Option<usize> {
    let mut depth = 0;
    tokens.iter().position(|token| {
        let is_end = test(token.text, depth);
        depth += isize::from(token.text == "{") - isize::from(token.text == "}");
        is_end
    })
}
