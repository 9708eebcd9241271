//! POSIX ACLs, between the text that tar stores and the attribute that Linux does.

use nix::unistd::{Group, User};

/// Each pax key, with the attribute that it stands for.
pub const KEYS: [(&str, &[u8]); 2] = [
    ("SCHILY.acl.access", b"system.posix_acl_access"),
    ("SCHILY.acl.default", b"system.posix_acl_default"),
];

const VERSION: [u8; 4] = 2_u32.to_le_bytes();
const NO_ID: u32 = u32::MAX;
const MASK: u16 = 16;
/// The kernel's tag for each class, and whether it names an account.
const TAGS: [(u16, &str, bool); 6] = [
    (1, "user", false),
    (2, "user", true),
    (4, "group", false),
    (8, "group", true),
    (MASK, "mask", false),
    (32, "other", false),
];
const PERMISSIONS: [(u16, char); 3] = [(4, 'r'), (2, 'w'), (1, 'x')];

pub fn to_text(attribute: &[u8]) -> Option<String> {
    let rule = |&[t0, t1, p0, p1, id @ ..]: &[u8; 8]| {
        let (_, class, is_named) =
            TAGS.iter().find(|(tag, ..)| *tag == u16::from_le_bytes([t0, t1]))?;
        let id = if *is_named { u32::from_le_bytes(id).to_string() } else { String::new() };
        let letters =
            PERMISSIONS.map(
                |(bit, letter)| if u16::from_le_bytes([p0, p1]) & bit != 0 { letter } else { '-' },
            );
        Some(format!("{class}:{id}:{}", String::from_iter(letters)))
    };
    let rules: Option<Vec<String>> =
        attribute.strip_prefix(&VERSION)?.as_chunks().0.iter().map(rule).collect();
    Some(rules?.join(","))
}

/// `None` if it is malformed, or names an account that this machine does not know. It is empty if
/// it says no more than a mode does, which only a default ACL needs an attribute for.
pub fn from_text(text: &[u8], is_default: bool) -> Option<Vec<u8>> {
    let lines =
        str::from_utf8(text).ok()?.split([',', '\n']).filter_map(|line| line.split('#').next());
    let mut rules: Vec<(u16, u32, u16)> = lines
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .map(parse_rule)
        .collect::<Option<_>>()?;
    rules.sort_unstable();
    if rules.len() <= 3 && !is_default {
        return Some(Vec::new());
    }
    let bytes = rules.into_iter().flat_map(|(tag, id, permissions)| {
        [&tag.to_le_bytes()[..], &permissions.to_le_bytes(), &id.to_le_bytes()].concat()
    });
    Some(VERSION.into_iter().chain(bytes).collect())
}

/// `class:account:permissions`, perhaps with `:id` after it.
fn parse_rule(rule: &str) -> Option<(u16, u32, u16)> {
    let mut fields = rule.split(':');
    let (class, account, letters) = (fields.next()?, fields.next()?, fields.next()?);
    let (tag, ..) = TAGS
        .iter()
        .find(|(_, name, is_named)| name.starts_with(class) && *is_named != account.is_empty())?;
    let by_name = || match class.starts_with('u') {
        true => Some(User::from_name(account).ok()??.uid.as_raw()),
        false => Some(Group::from_name(account).ok()??.gid.as_raw()),
    };
    let id = if account.is_empty() {
        NO_ID
    } else {
        fields.next().unwrap_or(account).parse().ok().or_else(by_name)?
    };
    Some((
        *tag,
        id,
        PERMISSIONS
            .iter()
            .filter(|(_, letter)| letters.contains(*letter))
            .map(|(bit, _)| bit)
            .sum(),
    ))
}

/// The rights in an ACL's mask, if it has one.
pub fn mask(attribute: &[u8]) -> Option<u16> {
    let mut rules = attribute.strip_prefix(&VERSION)?.as_chunks::<8>().0.iter();
    rules.find(|rule| rule[..2] == MASK.to_le_bytes()).map(|rule| u16::from(rule[2] & 7))
}
