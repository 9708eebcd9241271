//! Volumes.

use super::fields::{Fields, Result, crc, sound};

const VOLUME_MAGIC: &[u8] = b"\x89PQV\r\n\x1a\n";

/// The archive that a whole set of volumes holds.
pub fn join(volumes: &[Vec<u8>]) -> Result<Vec<u8>> {
    let (mut archive, mut first) = (Vec::new(), None);
    for (number, volume) in (1..).zip(volumes) {
        let mut rest = Fields(volume);
        sound(rest.take(8)? == VOLUME_MAGIC, "volume magic")?;
        let (id, found, full) = (rest.take(16)?, rest.fixed(4)?, rest.fixed(8)?);
        sound(rest.fixed(4)? == crc(&volume[..36]), "volume check")?;
        sound(found == number && *first.get_or_insert((id, full)) == (id, full), "volume set")?;
        let (size, last) = (volume.len() as u64, number == volumes.len() as u64);
        sound(size == full || last && size < full, "volume size")?;
        archive.extend(rest.0);
    }
    Ok(archive)
}
