//! Long messages in parts, since MPI counts a message's items in 31 bits.

/// A part that is shorter than `most` is the last, so a message that fills its parts gets an empty one.
pub fn split(message: &[u8], most: usize) -> impl Iterator<Item = &[u8]> {
    message.chunks(most).chain(message.len().is_multiple_of(most).then_some(&[][..]))
}

/// The message whose parts `next` gives.
pub fn join(most: usize, mut next: impl FnMut() -> Vec<u8>) -> Vec<u8> {
    let mut message = next();
    let mut last = message.len();
    while last == most {
        let part = next();
        last = part.len();
        message.extend(part);
    }
    message
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_of_any_length_arrive_whole_and_apart() {
        let messages = Vec::from_iter((0..10).map(|length| Vec::from_iter(0..length)));
        let mut parts = messages.iter().flat_map(|message| split(message, 4));
        for message in &messages {
            assert_eq!(join(4, || parts.next().unwrap().to_vec()), *message);
        }
        assert!(parts.next().is_none());
    }
}
