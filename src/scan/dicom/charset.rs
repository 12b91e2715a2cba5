//! Text in DICOM's character sets (PS3.3 C.12.1.1.2), with the ISO 2022 escapes that switch between them.

use encoding_rs::*;

const ESCAPE: u8 = 0x1b;

/// The sets for bytes from 128 up: the ISO-IR number, the escape that selects it, and its encoding.
const UPPER_SETS: [(&str, &[u8], &Encoding); 14] = [
    ("100", b"-A", &WINDOWS_1252_INIT),
    ("101", b"-B", &ISO_8859_2_INIT),
    ("109", b"-C", &ISO_8859_3_INIT),
    ("110", b"-D", &ISO_8859_4_INIT),
    ("144", b"-L", &ISO_8859_5_INIT),
    ("127", b"-G", &ISO_8859_6_INIT),
    ("126", b"-F", &ISO_8859_7_INIT),
    ("138", b"-H", &ISO_8859_8_INIT),
    ("148", b"-M", &WINDOWS_1254_INIT),
    ("203", b"-b", &ISO_8859_15_INIT),
    ("166", b"-T", &WINDOWS_874_INIT),
    ("13", b")I", &SHIFT_JIS_INIT),
    ("149", b"$)C", &EUC_KR_INIT),
    ("58", b"$)A", &GBK_INIT),
];
/// The Japanese sets of two bytes below 128: the escape, and what EUC-JP puts before each character.
const KANJI_SETS: [(&[u8], &[u8]); 2] = [(b"$B", b""), (b"$(D", b"\x8f")];

/// What cannot be decoded becomes a replacement character.
pub fn decode(bytes: &[u8], character_set: &str) -> String {
    let by = |encoding: &'static Encoding, bytes: &[u8]| encoding.decode_without_bom_handling(bytes).0.into_owned();
    let first = character_set.split('\\').next().unwrap_or_default().trim();
    let initial = match first.rsplit([' ', '_']).next().unwrap_or_default() {
        "192" => UTF_8,
        "GB18030" | "GBK" => GB18030,
        number => match UPPER_SETS.iter().find(|set| set.0 == number) {
            Some(set) => set.2,
            None if std::str::from_utf8(bytes).is_ok() => UTF_8,
            None => WINDOWS_1252,
        },
    };
    let mut pieces = bytes.split(|&byte| byte == ESCAPE);
    let (mut text, mut upper) = (by(initial, pieces.next().unwrap_or_default()), initial);
    for piece in pieces {
        if let Some((escape, lead)) = KANJI_SETS.iter().find(|(escape, _)| piece.starts_with(escape)) {
            let pairs = piece[escape.len()..].as_chunks().0.iter();
            let euc: Vec<u8> = pairs.flat_map(|[a, b]| [*lead, &[a | 0x80, b | 0x80][..]].concat()).collect();
            text += &by(EUC_JP, &euc);
            continue;
        }
        let set = UPPER_SETS.iter().find(|set| piece.starts_with(set.1));
        upper = set.map_or(upper, |set| set.2);
        let piece = piece.get(set.map_or(2, |set| set.1.len())..).unwrap_or_default();
        // Each part of a name starts in the first set again.
        let (own, rest) = piece.split_at(piece.iter().position(|byte| b"^=".contains(byte)).unwrap_or(piece.len()));
        text += &(by(upper, own)
            + &by(if initial == UTF_8 || initial == WINDOWS_1252 && first.is_empty() { upper } else { initial }, rest));
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_come_back_in_their_own_script() {
        let cases: [(&str, &[u8], &str); 7] = [
            ("", b"Kn\xf6chel", "Knöchel"),
            ("ISO_IR 192", "Knöchel 肝".as_bytes(), "Knöchel 肝"),
            ("ISO_IR 144", b"\xbf\xd5\xe7\xd5\xdd\xec", "Печень"),
            ("GB18030", b"\xb8\xce", "肝"),
            ("\\ISO 2022 IR 87", b"a^\x1b$B4NB!\x1b(B^b", "a^肝臓^b"),
            ("\\ISO 2022 IR 149", b"a=\x1b$)C\xb0\xa3^\x1b$)C\xc6\xf3", "a=간^폐"),
            ("ISO 2022 IR 100\\ISO 2022 IR 126", b"\x1b-F\xe1^\xe1", "α^á"),
        ];
        for (character_set, bytes, expected) in cases {
            assert_eq!(decode(bytes, character_set), expected);
        }
    }
}
