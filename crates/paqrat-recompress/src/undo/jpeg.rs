//! JPEG pictures.

use std::io::{Cursor, Read};

use flate2::read::ZlibDecoder;
use lepton_jpeg::{SingleThreadPool, encode_lepton};

use super::walk::{Checks, Host, Walker};
use crate::detect::jpeg_len;
use crate::effort::Effort;
use crate::fields::Fields;
use crate::frozen::lepton::{FIXED_HEADER, FORMAT_LEN, Frame, Lepton, MIN_LEN};
use crate::frozen::photo::{self, Coded, Learning};
use crate::frozen::program::{Section, Step};
use crate::panics::catch_panic;

/// Writes a step for `jpeg`, which starts at the host's position, if the effort allows our own
/// model and that saves something.
fn write_photo(walker: &mut Walker, host: &Host, jpeg: &[u8], frame: Frame) -> Option<()> {
    let learning = match walker.effort {
        Effort::Compatible | Effort::Quick | Effort::Normal => return None,
        Effort::High => Learning::Sometimes,
        Effort::Max => Learning::Always,
    };
    let Coded { headers, body } = photo::encode(jpeg, learning, frame.coefficients)
        .filter(|coded| coded.headers.len() + coded.body.len() < jpeg.len())?;
    if walker.checks == Checks::EachStream {
        photo::decode(&headers, &body, jpeg.len(), frame.coefficients).filter(|it| it == jpeg)?;
    }

    walker.gained = true;
    host.commit(walker, 0);
    walker.nest(Step::Photo, &[jpeg.len(), body.len()], |walker| {
        walker.out.append(Section::Noise, &body);
        // The headers start as a JPEG does, and must not be taken for one. The metadata behind
        // that mark may hold a thumbnail.
        let (mark, segments) = headers.split_at(2);
        walker.headers(mark);
        walker.member(segments);
    });
    Some(())
}

/// The same through lepton, which is quicker and also takes a picture that is cut short.
fn write_lepton(walker: &mut Walker, host: &Host, jpeg: &[u8], frame: Frame) -> Option<()> {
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
    let written = walker.coefficients.spend(frame).and_then(|()| {
        write_photo(walker, host, jpeg, frame).or_else(|| write_lepton(walker, host, jpeg, frame))
    });
    if written.is_none() {
        walker.wasted(jpeg.len());
    }
    written.map(|()| jpeg.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frozen::Transform;
    use crate::frozen::rebuild::Rebuilder;
    use crate::undo::{Position, Window};
    use crate::{Format, rebuild};

    const BASELINE: &[u8] = include_bytes!("../../../../fixtures/recompress/baseline.jpg");
    const PROGRESSIVE: &[u8] = include_bytes!("../../../../fixtures/recompress/progressive.jpg");

    fn undone(file: &[u8], effort: Effort) -> Vec<u8> {
        let (bytes, format) = (file.to_vec(), Some(Format::Jpeg));
        let window = Window { bytes, position: Position::Start, format, effort, limit: 1 << 20 };
        window.undo().unwrap().bytes
    }

    #[test]
    fn a_picture_its_thumbnail_and_one_behind_it_all_go_to_the_model() {
        let exif =
            [b"\xff\xe1", &(PROGRESSIVE.len() as u16 + 2).to_be_bytes(), PROGRESSIVE].concat();
        let file = [&BASELINE[..2], &exif, &BASELINE[2..], b"a trailer", PROGRESSIVE].concat();
        for (effort, learning) in
            [(Effort::High, Learning::Sometimes), (Effort::Max, Learning::Always)]
        {
            // The two samples have the same coefficients.
            let body = photo::encode(BASELINE, learning, 1 << 20).unwrap().body;
            assert_eq!(memchr::memmem::find_iter(&undone(&file, effort), &body).count(), 3);
        }
    }

    #[test]
    fn a_picture_that_is_cut_short_goes_to_lepton() {
        let cut = &BASELINE[..BASELINE.len() - 50];
        assert_eq!(undone(cut, Effort::High), undone(cut, Effort::Normal));
    }

    #[test]
    fn the_step_keeps_its_layout_and_takes_any_damage() {
        let Coded { headers, body } = photo::encode(BASELINE, Learning::Always, 1 << 20).unwrap();
        let numbers = |numbers: &[usize]| {
            let mut bytes = Vec::new();
            for &number in numbers {
                leb128::write::unsigned(&mut bytes, number as u64).unwrap();
            }
            bytes
        };
        let program = numbers(&[22, BASELINE.len(), body.len(), 1, headers.len(), 0, 0]);
        let form =
            [numbers(&[program.len(), headers.len(), 0, 0, 0]), program, headers, body].concat();
        let len = BASELINE.len() as u64;
        assert_eq!(rebuild(Transform::V2, &form, len).unwrap(), BASELINE);
        assert!(rebuild(Transform::V1, &form, len).is_err());

        for at in (0..20).chain((20..form.len()).step_by(7)) {
            let mut form = form.clone();
            form[at] ^= 1 << (at % 8);
            // Not through `rebuild`, which would hide a panic.
            let made = Rebuilder::new(Transform::V2, &form, len).and_then(|mut it| it.run());
            assert!(made.map_or(true, |made| made.len() == BASELINE.len()));
        }
    }
}
