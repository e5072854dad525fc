//! The login of the Bluetooth module. Its frames are `FF AA`, command, length, data and a sum.

use crate::host::{Denial, LoginStep};
use crate::{Error, Frame};

const KEY: u8 = 0x15;
const RANDOM: u8 = 0x17;
const PASSWORD: u8 = 0x18;

/// Presents the key that the vendor's app has, which is the same for every module.
pub const GREETING: &[u8] = b"\xFF\xAA\x15\x06000000\x3B";

pub fn step(
    request: &[u8],
    heard: &[u8],
    address: Option<[u8; 6]>,
    password: Option<&str>,
) -> Option<Result<LoginStep, Denial>> {
    let command = *request.get(2)?;
    let Some(answer) = answer_to(command, heard) else {
        let is_echoed = heard.windows(GREETING.len()).any(|bytes| bytes == GREETING);
        return is_echoed.then_some(Err(Denial::NotPaired));
    };
    let send = |command, data: &[u8]| {
        seal(command, data).map(LoginStep::Send).map_err(|_| Denial::ImpossiblePassword)
    };
    Some(match (command, answer) {
        (KEY, 0) => secret(address, password).and_then(|_| send(RANDOM, &[])),
        (KEY, 2) | (PASSWORD, 0) => Ok(LoginStep::Done),
        (RANDOM, random) => secret(address, password)
            .and_then(|secret| send(PASSWORD, &secret.map(|byte| byte.wrapping_add(random)))),
        (PASSWORD, _) => Err(Denial::WrongPassword),
        _ => Err(Denial::UnknownLogin),
    })
}

/// Every answer holds one byte.
fn answer_to(command: u8, heard: &[u8]) -> Option<u8> {
    heard.windows(6).find_map(|bytes| match *bytes {
        [0xFF, 0xAA, code, 1, value, check] if code == command => {
            (check == sum(&[code, 1, value])).then_some(value)
        }
        _ => None,
    })
}

fn secret(address: Option<[u8; 6]>, password: Option<&str>) -> Result<[u8; 6], Denial> {
    let password = password.ok_or(Denial::NoPassword)?;
    if password.len() != 6 || !password.is_ascii() {
        return Err(Denial::ImpossiblePassword);
    }
    let mut secret = address.ok_or(Denial::HiddenAddress)?;
    secret.iter_mut().zip(password.bytes()).for_each(|(byte, character)| *byte ^= character);
    Ok(secret)
}

fn seal(command: u8, data: &[u8]) -> Result<Frame, Error> {
    let mut frame = Frame::from_slice(&[0xFF, 0xAA, command, data.len() as u8])?;
    frame.extend(data)?;
    frame.push(sum(&frame[2..]))?;
    Ok(frame)
}

fn sum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: Option<[u8; 6]> = Some([0x02, 0x00, 0x5E, 0x10, 0xF0, 0xFF]);
    const GO_ON: &[u8] = &[0xFF, 0xAA, 0x15, 0x01, 0x00, 0x16];
    const ASK_RANDOM: &[u8] = &[0xFF, 0xAA, 0x17, 0x00, 0x17];
    const PROOF: &[u8] = &[0xFF, 0xAA, 0x18, 0x06, 0x95, 0x94, 0xCF, 0x86, 0x27, 0x2B, 0xEE];

    fn after(request: &[u8], heard: &[u8]) -> Option<Result<LoginStep, Denial>> {
        step(request, heard, ADDRESS, Some("123456"))
    }

    fn send(bytes: &[u8]) -> Option<Result<LoginStep, Denial>> {
        Some(Ok(LoginStep::Send(Frame::from_slice(bytes).unwrap())))
    }

    #[test]
    fn the_computed_example_logs_in() {
        assert_eq!(*seal(KEY, b"000000").unwrap(), *GREETING);
        assert!(after(GREETING, GO_ON) == send(ASK_RANDOM));
        assert!(after(ASK_RANDOM, &[0xFF, 0xAA, 0x17, 0x01, 0x62, 0x7A]) == send(PROOF));
        assert!(after(PROOF, &[0xFF, 0xAA, 0x18, 0x01, 0x00, 0x19]) == Some(Ok(LoginStep::Done)));
    }

    #[test]
    fn a_module_without_a_password_needs_none() {
        let heard = [0x77, 0xFF, 0xFF, 0xAA, 0x15, 0x01, 0x02, 0x18];
        assert!(step(GREETING, &heard, None, None) == Some(Ok(LoginStep::Done)));
    }

    #[test]
    fn only_a_sound_answer_to_the_request_counts() {
        assert!(after(GREETING, &GO_ON[..5]).is_none());
        assert!(after(GREETING, &[0xFF, 0xAA, 0x15, 0x01, 0x00, 0x17]).is_none());
        assert!(after(ASK_RANDOM, GO_ON).is_none());
        assert!(after(&[], GO_ON).is_none());
    }

    #[test]
    fn each_denial_has_its_cause() {
        for (outcome, denial) in [
            (after(PROOF, &[0xFF, 0xAA, 0x18, 0x01, 0x01, 0x1A]), Denial::WrongPassword),
            (after(GREETING, &[0xFF, 0xAA, 0x15, 0x01, 0x01, 0x17]), Denial::UnknownLogin),
            (after(GREETING, GREETING), Denial::NotPaired),
            (step(GREETING, GO_ON, ADDRESS, None), Denial::NoPassword),
            (step(GREETING, GO_ON, ADDRESS, Some("12345")), Denial::ImpossiblePassword),
            (step(GREETING, GO_ON, ADDRESS, Some("1234é")), Denial::ImpossiblePassword),
            (step(GREETING, GO_ON, None, Some("123456")), Denial::HiddenAddress),
        ] {
            assert_eq!(outcome.and_then(Result::err), Some(denial));
        }
    }
}
