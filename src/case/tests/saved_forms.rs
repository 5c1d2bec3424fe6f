use super::*;
use crate::case::encoding::decode;

#[test]
fn every_encoding_and_line_end_gives_the_same_case() {
    let clean = text_of("heptane-drop").replace("heptane", "éther").replace("28.6 bar", "25 °C");
    let windows = clean.replace('\n', "\r\n");
    let marked = format!("\u{feff}{windows}");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let forms: [Vec<u8>; 7] = [
        marked.clone().into(),
        clean.replace('\n', "\r").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&windows, u16::to_le_bytes),
        utf16(&windows, u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(&windows).0.into(),
    ];
    for bytes in forms {
        assert_eq!(parsed(&decode(&bytes).unwrap()).text, clean);
    }
    assert!(decode(b"PK\x03\x04\0\0").unwrap_err().contains("line 1 holds a NUL"));
    assert!(decode(b"\xef\xbb\xbf\xe9").unwrap_err().contains("UTF-8 text, but is damaged"));
}

#[test]
fn spellings_of_a_number_agree() {
    let clean = text_of("hysing-1");
    let respelled = clean
        .replace("    ", "\t")
        .replace("0.5", ".5")
        .replace("1000", "1E3")
        .replace("0.02", "+2e-2")
        .replace("version: 1", "version: 1.0")
        .replace("max_level: 6", "max_level: 6.")
        .replace(", 0]", ",0]");
    assert_eq!(meaning(&parsed(&respelled)), meaning(&parsed(&clean)));
}

#[test]
fn a_decimal_comma_is_named() {
    for number in ["28.6e5", "626.7", "0.1002", "6.77e-7", "-56.199", "2.5e-6", "1.5e-4"] {
        let text = text_of("heptane-drop").replace(number, &number.replace('.', ","));
        assert!(refusal(&text).contains("decimal comma"), "{}", refusal(&text));
    }
    for number in ["0.001", "0.3", "0.25"] {
        let text = text_of("static-bubble").replace(number, &number.replace('.', ","));
        assert!(refusal(&text).contains("decimal comma"), "{}", refusal(&text));
    }
    for (right, wrong) in [
        ("Pinned", "Angle(60,5)"),
        ("Pinned", "60,5"),
        ("1.8e-5", r#"Table(of: "T", points: [(280, 1,5), (300, 2)])"#),
        ("1.8e-5", r#"Table(grid: {"T": [280, 300]}, values: [1,5, 2])"#),
    ] {
        let message = refusal(&text_of("sessile-thermal").replace(right, wrong));
        assert!(message.contains("decimal comma"), "{message}");
    }
    let text = text_of("ethanol-isooctane-y35").replace("0.35", "0,35");
    assert!(refusal(&text).contains("decimal comma"), "{}", refusal(&text));
}

#[test]
fn size_and_nesting_are_limited() {
    assert!(refusal(&" ".repeat((16 << 20) + 1)).contains("at most 16 MiB"));
    let nested = |depth| {
        let brackets = "[".repeat(depth) + &"]".repeat(depth);
        refusal(&text_of("hysing-1").replace("24.5", &brackets))
    };
    assert!(nested(30).contains("a table is"));
    assert!(nested(100_000).contains("nested too deeply"));
}

#[test]
fn a_case_cut_short_anywhere_is_refused() {
    let text = text_of("ethanol-isooctane-y35").replace("ethanol", "éthanol");
    for (end, _) in text.trim_end().char_indices() {
        assert!(refusal(&text[..end]).contains("test.ron:"));
    }
}
