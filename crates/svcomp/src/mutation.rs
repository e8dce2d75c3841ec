//! Seeded damage to well-formed files, to test that no reader panics.

use chora_algebra::Random;

const SPLINTERS: &[&str] = &[
    "\n",
    "\"",
    "'",
    ",",
    ";",
    ":",
    "(",
    ")",
    "[",
    "]",
    "{",
    "<",
    ">",
    "&",
    "*",
    "**",
    "#",
    "-",
    "/",
    "é",
    "\0",
    "\u{feff}",
    "1e999",
    "NaN",
    "-1",
    "99999999999999999999999",
];

/// `count` variants of `original`, each with a few bytes cut, repeated, changed or added.
pub fn mutants(original: &[u8], count: u64) -> impl Iterator<Item = Vec<u8>> + '_ {
    (0..count).map(move |seed| {
        let mut random = Random::new(seed);
        let mut bytes = original.to_vec();
        for _ in 0..random.between(1, 3) {
            let start = random.below(bytes.len() + 1);
            let end = (start + random.below(12)).min(bytes.len());
            let replacement = match random.below(4) {
                0 => Vec::new(),
                1 => bytes[start..end].repeat(2),
                2 => vec![random.word() as u8],
                _ => random.pick(SPLINTERS).as_bytes().to_vec(),
            };
            bytes.splice(start..end, replacement);
        }
        if random.below(8) == 0 {
            bytes.truncate(random.below(bytes.len() + 1));
        }
        bytes
    })
}
