//! Extended attributes, ACLs and SELinux labels, between pax records and an entry's attributes.

use std::collections::BTreeMap;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use super::pax::{self, Records};
use crate::entry::Attribute;
use crate::entry::acl::{self, Acl, Rule, Subject};
use crate::sys::accounts;

const PLAIN_PREFIX: &[u8] = b"SCHILY.xattr.";
/// bsdtar's own form, with the value in base64.
const ENCODED_PREFIX: &[u8] = b"LIBARCHIVE.xattr.";
const ACL_KEYS: [(&str, &[u8]); 2] =
    [("SCHILY.acl.access", acl::ACCESS), ("SCHILY.acl.default", acl::DEFAULT)];
const LABEL_KEY: &str = "RHT.security.selinux";
const LABEL: &[u8] = b"security.selinux";
const RIGHTS: [(u8, char); 3] = [(4, 'r'), (2, 'w'), (1, 'x')];

pub fn to_records(attributes: &[Attribute], records: &mut Records) {
    for Attribute { name, value } in attributes {
        let key = ACL_KEYS.iter().find(|(_, acl)| **acl == **name);
        let acl = key.and_then(|(key, _)| Some((key, Acl::decode(value)?)));
        if let Some((key, acl)) = &acl {
            records.push(key, acl_text(acl));
        }
        // Text does not keep all of an unusual ACL, such as the order of its rules.
        if !acl.is_some_and(|(_, acl)| !is_needless(name, &acl) && acl.encode() == **value) {
            records.push([PLAIN_PREFIX, &pax::quote(name)].concat(), value);
        }
        if **name == *LABEL {
            // GNU tar's `--selinux` looks only here.
            records.push(LABEL_KEY, value.strip_suffix(b"\0").unwrap_or(value));
        }
    }
}

/// The attributes in `records`, sorted by name. An access ACL may correct the `mode`. `lose` hears
/// of what is left out.
pub fn from_records(
    records: &Records,
    mode: &mut u16,
    lose: &mut dyn FnMut(&str),
) -> Vec<Attribute> {
    let mut found: BTreeMap<Vec<u8>, Vec<u8>> = BTreeMap::new();
    if let Some(label) = records.get(LABEL_KEY) {
        // The kernel's form ends with a NUL.
        found.insert(LABEL.into(), [label, b"\0"].concat());
    }
    for (key, value) in &records.0 {
        if let Some(name) = key.strip_prefix(PLAIN_PREFIX) {
            found.insert(pax::unquote(name), value.clone());
        } else if let Some(name) = key.strip_prefix(ENCODED_PREFIX) {
            let digits = value.split(|&byte| byte == b'=').next().unwrap_or_default();
            match STANDARD_NO_PAD.decode(digits) {
                Ok(value) => _ = found.insert(pax::unquote(name), value),
                Err(_) => lose("an attribute of it, which is invalid"),
            }
        }
    }
    for (key, name) in ACL_KEYS {
        let Some(text) = records.get(key).filter(|_| !found.contains_key(name)) else { continue };
        match parse_acl(text, lose) {
            Some(acl) if is_needless(name, &acl) => {}
            Some(acl) => _ = found.insert(name.into(), acl.encode()),
            None => {
                lose("its ACL, which is invalid");
                // The group bits may be the ACL's mask, and more than the group had.
                *mode &= if name == acl::ACCESS { !0o070 } else { !0 };
            }
        }
    }
    // bsdtar puts the owning group's rights in the mode, where Linux has the ACL's mask.
    let access = found.get(acl::ACCESS).and_then(|value| Acl::decode(value));
    if let Some(mask) = access.and_then(|acl| acl.rights_of(Subject::Mask)) {
        *mode = *mode & !0o070 | u16::from(mask) << 3;
    }
    found
        .into_iter()
        .map(|(name, value)| Attribute { name: name.into(), value: value.into() })
        .collect()
}

/// An access ACL of three rules says no more than the mode does.
fn is_needless(name: &[u8], acl: &Acl) -> bool {
    acl.0.is_empty() || name == acl::ACCESS && acl.0.len() <= 3
}

fn acl_text(acl: &Acl) -> String {
    let line = |rule: &Rule| {
        let (class, id) = match rule.subject {
            Subject::Owner => ("user", None),
            Subject::User(id) => ("user", Some(id)),
            Subject::OwningGroup => ("group", None),
            Subject::Group(id) => ("group", Some(id)),
            Subject::Mask => ("mask", None),
            Subject::Others => ("other", None),
        };
        let id = id.map(|id| id.to_string()).unwrap_or_default();
        let letters = RIGHTS.map(|(bit, letter)| if rule.rights & bit != 0 { letter } else { '-' });
        format!("{class}:{id}:{}", String::from_iter(letters))
    };
    acl.0.iter().map(line).collect::<Vec<_>>().join(",")
}

/// Rules are `class:account:rights`, perhaps with `:id` after it. `None` if one is malformed.
fn parse_acl(text: &[u8], lose: &mut dyn FnMut(&str)) -> Option<Acl> {
    let lines = str::from_utf8(text).ok()?.lines().filter_map(|line| line.split('#').next());
    let mut rules = Vec::new();
    for rule in lines.flat_map(|line| line.split(',')).map(str::trim).filter(|it| !it.is_empty()) {
        let (class, account, letters, number) = match rule.split(':').collect::<Vec<_>>()[..] {
            // Solaris leaves out the empty account of the mask and the others.
            [class, letters] => (class, "", letters, ""),
            [class, account, letters] => (class, account, letters, account),
            [class, account, letters, number] => (class, account, letters, number),
            _ => return None,
        };
        let id =
            |by_name: fn(&str) -> Option<u32>| number.parse().ok().or_else(|| by_name(account));
        let subject = match (class, account) {
            ("user" | "u", "") => Some(Subject::Owner),
            ("user" | "u", _) => id(accounts::user_id).map(Subject::User),
            ("group" | "g", "") => Some(Subject::OwningGroup),
            ("group" | "g", _) => id(accounts::group_id).map(Subject::Group),
            ("mask" | "m", "") => Some(Subject::Mask),
            ("other" | "o", "") => Some(Subject::Others),
            _ => return None,
        };
        let granted = RIGHTS.iter().filter(|(_, letter)| letters.contains(*letter));
        match subject {
            Some(subject) => rules.push(Rule { subject, rights: granted.map(|it| it.0).sum() }),
            None => lose("a rule of its ACL, for an account that is unknown here"),
        }
    }
    Some(Acl(rules))
}
