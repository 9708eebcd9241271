//! POSIX ACLs, in the encoding of the extended attributes that Linux keeps them in.

/// The attribute that says who may use an entry.
pub const ACCESS: &[u8] = b"system.posix_acl_access";
/// The attribute that a folder hands down to what is made in it.
pub const DEFAULT: &[u8] = b"system.posix_acl_default";

const VERSION: [u8; 4] = 2_u32.to_le_bytes();
const NO_ID: u32 = u32::MAX;

/// Whom a rule is for, in the order that the kernel demands.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Owner,
    User(u32),
    OwningGroup,
    Group(u32),
    /// The most that any group or named user gets. A mode's group bits show it.
    Mask,
    Others,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rule {
    pub subject: Subject,
    /// 4 to read, 2 to write, 1 to execute.
    pub rights: u8,
}

pub struct Acl(pub Vec<Rule>);

impl Acl {
    /// A rule is 8 little-endian bytes: a 16-bit tag, 16 bits of rights and a 32-bit account.
    pub fn decode(attribute: &[u8]) -> Option<Self> {
        let rule = |&[t0, t1, rights, _, id @ ..]: &[u8; 8]| {
            let subject = match u16::from_le_bytes([t0, t1]) {
                1 => Subject::Owner,
                2 => Subject::User(u32::from_le_bytes(id)),
                4 => Subject::OwningGroup,
                8 => Subject::Group(u32::from_le_bytes(id)),
                16 => Subject::Mask,
                32 => Subject::Others,
                _ => return None,
            };
            Some(Rule { subject, rights: rights & 7 })
        };
        let rules = attribute.strip_prefix(&VERSION)?.as_chunks().0;
        rules.iter().map(rule).collect::<Option<_>>().map(Self)
    }

    pub fn encode(mut self) -> Vec<u8> {
        self.0.sort_unstable();
        let mut attribute = VERSION.to_vec();
        for Rule { subject, rights } in self.0 {
            let (tag, id) = match subject {
                Subject::Owner => (1, NO_ID),
                Subject::User(id) => (2, id),
                Subject::OwningGroup => (4, NO_ID),
                Subject::Group(id) => (8, id),
                Subject::Mask => (16, NO_ID),
                Subject::Others => (32, NO_ID),
            };
            attribute.extend([tag, 0, rights, 0]);
            attribute.extend(id.to_le_bytes());
        }
        attribute
    }

    pub fn rights_of(&self, subject: Subject) -> Option<u8> {
        self.0.iter().find(|rule| rule.subject == subject).map(|rule| rule.rights)
    }
}

/// What `mode` must be for an entry that goes without its access ACL, so that nobody gains.
///
/// Its group bits are the mask, which may be more than the owning group has. And a named account
/// may have less than its group or the others, among whom it would now count.
pub fn mode_without(attribute: &[u8], mode: u32) -> u32 {
    let Some(acl) = Acl::decode(attribute) else { return mode & !0o077 };
    let mask = acl.rights_of(Subject::Mask).unwrap_or(7);
    let (mut group, mut others) = (7, 7);
    for Rule { subject, rights } in acl.0 {
        match subject {
            Subject::OwningGroup => group &= rights,
            Subject::User(_) => (group, others) = (group & rights, others & rights & mask),
            Subject::Group(_) => others &= rights & mask,
            Subject::Owner | Subject::Mask | Subject::Others => {}
        }
    }
    mode & (!0o077 | u32::from(group << 3 | others))
}
