//! JPEG pictures.

use std::io::{Cursor, Read};

use flate2::read::ZlibDecoder;
use lepton_jpeg::{SingleThreadPool, encode_lepton};

use super::walk::{Checks, Host, Walker};
use crate::detect::jpeg_len;
use crate::fields::Fields;
use crate::frozen::lepton::{FIXED_HEADER, FORMAT_LEN, Frame, Lepton, MIN_LEN};
use crate::frozen::program::{Section, Step};
use crate::panics::catch_panic;

/// Writes a step for `jpeg`, which starts at the host's position, unless lepton refuses it or saves
/// nothing.
fn write(walker: &mut Walker, host: &Host, jpeg: &[u8], frame: Frame) -> Option<()> {
    let mut file = Cursor::new(Vec::new());
    let features = frame.features(jpeg.len());
    catch_panic(|| {
        encode_lepton(&mut Cursor::new(jpeg), &mut file, &features, &SingleThreadPool {}).ok()
    })?;
    let file = Some(file.into_inner()).filter(|file| file.len() < jpeg.len())?;
    let (deflated, body) = file[FIXED_HEADER..file.len() - 4].split_at(file.le32(24)?);
    let mut header = Vec::new();
    ZlibDecoder::new(deflated).read_to_end(&mut header).ok()?;
    let lepton = Lepton { format: &file[..FORMAT_LEN], header: &header, body };
    if walker.checks == Checks::EachStream {
        lepton.decode(lepton.frame()?, jpeg.len()).filter(|it| it == jpeg)?;
    }

    walker.gained = true;
    host.commit(walker, 0);
    walker.nest(Step::Lepton, &[jpeg.len(), body.len()], |walker| {
        walker.out.append(Section::Program, lepton.format);
        walker.out.append(Section::Noise, body);
        // The metadata may hold a thumbnail.
        walker.member(&header);
    });
    Some(())
}

pub fn walk(walker: &mut Walker, host: &Host) -> Option<usize> {
    walker.wasted(0);
    let (frame, len) = jpeg_len(host.rest())?;
    let jpeg = &host.rest()[..len];
    if jpeg.len() < MIN_LEN {
        return None;
    }
    let written = walker.coefficients.spend(frame).and_then(|()| write(walker, host, jpeg, frame));
    if written.is_none() {
        walker.wasted(jpeg.len());
    }
    written.map(|()| jpeg.len())
}
