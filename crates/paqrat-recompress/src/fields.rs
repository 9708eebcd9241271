//! Fixed-width numbers in other people's formats.

/// Reads a field at an offset. Each method gives `None` past the end.
pub trait Fields {
    fn field<const N: usize>(&self, at: usize) -> Option<[u8; N]>;

    fn le16(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u16::from_le_bytes(field).into())
    }

    fn be16(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u16::from_be_bytes(field).into())
    }

    fn le32(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u32::from_le_bytes(field) as usize)
    }

    fn be32(&self, at: usize) -> Option<usize> {
        self.field(at).map(|field| u32::from_be_bytes(field) as usize)
    }
}

impl Fields for [u8] {
    fn field<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.get(at..)?.first_chunk().copied()
    }
}
