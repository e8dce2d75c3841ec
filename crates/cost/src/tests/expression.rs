//! Evaluates a printed bound or condition, and accepts nothing but the documented syntax.

/// A condition is 1 if it holds, and else 0.
pub fn evaluate(text: &str, values: &[(&str, i128)]) -> f64 {
    let compact = text.replace(' ', "");
    let mut parser = Parser { rest: &compact, values };
    let value = parser.condition();
    assert!(parser.rest.is_empty() && !value.is_nan(), "{text} at {values:?}");
    value
}

struct Parser<'a> {
    rest: &'a str,
    values: &'a [(&'a str, i128)],
}

impl Parser<'_> {
    fn takes(&mut self, token: &str) -> bool {
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn condition(&mut self) -> f64 {
        let mut value = self.conjunction();
        while self.takes("||") {
            value = value.max(self.conjunction());
        }
        value
    }

    fn conjunction(&mut self) -> f64 {
        let mut value = self.comparison();
        while self.takes("&&") {
            value = value.min(self.comparison());
        }
        value
    }

    fn comparison(&mut self) -> f64 {
        let left = self.sum();
        match ["<=", ">=", "==", "!="].into_iter().find(|operator| self.takes(operator)) {
            Some("<=") => f64::from(left <= self.sum()),
            Some(">=") => f64::from(left >= self.sum()),
            Some(operator) => f64::from((left == self.sum()) == (operator == "==")),
            None => left,
        }
    }

    fn sum(&mut self) -> f64 {
        let mut total = if self.takes("-") { -self.product() } else { self.product() };
        while self.rest.starts_with(['+', '-']) {
            total += if self.takes("+") || !self.takes("-") { self.product() } else { -self.product() };
        }
        total
    }

    fn product(&mut self) -> f64 {
        let mut total = self.power();
        while self.rest.starts_with(['*', '/']) {
            total *= if self.takes("*") || !self.takes("/") { self.power() } else { self.power().recip() };
        }
        total
    }

    fn power(&mut self) -> f64 {
        let base = self.atom();
        if self.takes("^") { base.powf(self.power()) } else { base }
    }

    fn until(&mut self, end: &str) -> f64 {
        let value = self.condition();
        assert!(self.takes(end), "expected `{end}` before `{}`", self.rest);
        value
    }

    fn atom(&mut self) -> f64 {
        if self.takes("(") {
            self.until(")")
        } else if self.takes("log2(") {
            self.until(")").log2()
        } else if self.takes("max(") {
            self.until(",").max(self.until(")"))
        } else {
            let length = self.rest.find(|c: char| !c.is_alphanumeric() && !"._".contains(c)).unwrap_or(self.rest.len());
            let word;
            (word, self.rest) = self.rest.split_at(length);
            let named = self.values.iter().find(|(name, _)| *name == word).map(|(_, value)| *value as f64);
            named.or(word.parse().ok()).unwrap_or_else(|| panic!("`{word}` is no number and no input"))
        }
    }
}
