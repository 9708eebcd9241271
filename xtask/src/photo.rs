//! `cargo xtask photo`: trains the weights that the model of JPEG coefficients starts from.
//!
//! A few large photographs are cut, scaled and compressed again in many ways, to stand for the many
//! kinds of JPEG. That takes `djpeg`, `cjpeg` and `jpegtran` of libjpeg-turbo 2.1.5; other versions
//! may give other weights.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

/// Of Debian 12's lomiri-wallpapers-16.04 and libjxl-testdata. None is in a benchmark corpus, and
/// packaging/NOTICE-photographs credits them.
const PHOTOGRAPHS: [&str; 11] = [
    "backgrounds/aitzgorri_by_Aitzol_Berasategi.jpg",
    "backgrounds/friends_by_Aitzol_Berasategi.jpg",
    "backgrounds/life_by_Aitzol_Berasategi.jpg",
    "backgrounds/picosdeeuropa_by_Aitzol_Berasategi.jpg",
    "backgrounds/sunset_by_Aitzol_Berasategi.jpg",
    "backgrounds/Picture_0B_by_freespace.jpg",
    "backgrounds/Picture_1A_by_freespace.jpg",
    "backgrounds/seeding_by_Clements_Engelhardt.jpg",
    "backgrounds/umang_by_Abhishek_Mudgal.jpg",
    "backgrounds/Wine_by_Jakkub_Mede.jpg",
    "libjxl-testdata/jxl/flower/flower.png.im_q85_444.jpg",
];
const QUALITIES: [u8; 16] = [20, 35, 50, 60, 70, 75, 80, 85, 85, 90, 90, 92, 94, 96, 98, 100];
const SAMPLINGS: [&str; 4] = ["1x1", "2x1", "2x2", "2x2"];
/// The size of a cut.
const WIDTH: usize = 384;
const HEIGHT: usize = 256;

/// Train the starting weights of the JPEG model. Takes about two minutes and 3 GiB of memory.
#[derive(clap::Args)]
pub struct Args {
    /// Where to write them. A released version's weights are never replaced
    output: PathBuf,
    /// Where the packages lomiri-wallpapers-16.04 and libjxl-testdata have their files
    #[arg(long, value_name = "DIR", default_value = "/usr/share")]
    share: PathBuf,
    /// How often each example is learned from
    #[arg(long, default_value_t = 6)]
    passes: usize,
}

pub fn run(args: &Args) -> Result<()> {
    let mut rng = Rng::with_seed(1);
    let mut jpegs = Vec::new();
    for name in PHOTOGRAPHS {
        jpegs.extend(variants(&args.share.join(name), &mut rng)?);
    }
    let weights = paqrat_recompress::lab::train_photo_model(&jpegs, args.passes);
    let weights = weights.context("cjpeg or jpegtran wrote a picture that cannot be read")?;
    std::fs::write(&args.output, weights).with_context(|| args.output.display().to_string())
}

fn variants(path: &Path, rng: &mut Rng) -> Result<Vec<Vec<u8>>> {
    let original = std::fs::read(path).with_context(|| path.display().to_string())?;
    let mut jpegs = Vec::new();
    for eighths in [8, 6, 4, 3, 2, 1] {
        let picture = Picture::parse(filter(&format!("djpeg -scale {eighths}/8"), &original)?)?;
        for _ in 0..if eighths == 1 { 3 } else { 6 } {
            let quality = QUALITIES[rng.u8(..16) as usize];
            let sampling = SAMPLINGS[rng.u8(..4) as usize];
            let mut cut = picture.cut(rng);
            // Some pictures have been compressed before.
            if rng.u8(..8) == 0 {
                let earlier = format!("cjpeg -quality {}", rng.u8(60..96));
                cut = filter("djpeg", &filter(&earlier, &cut)?)?;
            }
            jpegs.push(filter(&format!("cjpeg -quality {quality} -sample {sampling}"), &cut)?);
        }
        // Cuts of the original's own coefficients.
        for _ in 0..if eighths == 8 { 6 } else { 0 } {
            let (x, y) = picture.corner(rng);
            jpegs.push(filter(&format!("jpegtran -crop {WIDTH}x{HEIGHT}+{x}+{y}"), &original)?);
        }
    }
    Ok(jpegs)
}

/// A binary PPM file.
struct Picture {
    width: usize,
    height: usize,
    file: Vec<u8>,
}

impl Picture {
    fn parse(file: Vec<u8>) -> Result<Self> {
        let mut fields = file.split(u8::is_ascii_whitespace).skip(1);
        let mut number = || str::from_utf8(fields.next()?).ok()?.parse().ok();
        let (width, height) = number().zip(number()).context("djpeg wrote no PPM file")?;
        Ok(Self { width, height, file })
    }

    /// A random place for the top left corner of a cut.
    fn corner(&self, rng: &mut Rng) -> (usize, usize) {
        let mut within = |room: usize| rng.u32(..=room as u32) as usize;
        (within(self.width.saturating_sub(WIDTH)), within(self.height.saturating_sub(HEIGHT)))
    }

    /// A PPM file of a random part, perhaps turned, in other colours, or with a sensor's noise.
    fn cut(&self, rng: &mut Rng) -> Vec<u8> {
        let pixels = &self.file[self.file.len() - 3 * self.width * self.height..];
        let (left, top) = self.corner(rng);
        let (width, height) = (self.width.min(WIDTH), self.height.min(HEIGHT));
        let (is_flipped, is_transposed) = (rng.bool(), rng.u8(..4) == 0);
        let first_channel = usize::from(rng.u8(..6).saturating_sub(3));
        let grain: i16 = [0, 0, 0, 0, 1, 2, 3, 6][rng.u8(..8) as usize];

        let (across, down) = if is_transposed { (height, width) } else { (width, height) };
        let mut cut = format!("P6 {across} {down} 255\n").into_bytes();
        for index in 0..width * height {
            let (column, row) = (index % across, index / across);
            let (x, y) = if is_transposed { (row, column) } else { (column, row) };
            let y = if is_flipped { height - 1 - y } else { y };
            let pixel = &pixels[3 * ((top + y) * self.width + left + x)..];
            let noise = rng.i16(-grain..=grain) + rng.i16(-grain..=grain);
            let sample = |channel| i16::from(pixel[(first_channel + channel) % 3]) + noise;
            cut.extend([0, 1, 2].map(|channel| sample(channel).clamp(0, 255) as u8));
        }
        cut
    }
}

/// What the program and arguments in `line` make of `input`.
fn filter(line: &str, input: &[u8]) -> Result<Vec<u8>> {
    let mut words = line.split(' ');
    let mut command = Command::new(words.next().unwrap_or_default());
    command.args(words).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().with_context(|| format!("cannot run {line}"))?;
    let mut pipe = child.stdin.take().expect("it was asked for");
    let output = std::thread::scope(|scope| {
        // A program that stops reading says why in its status.
        scope.spawn(move || pipe.write_all(input));
        child.wait_with_output()
    })?;
    ensure!(output.status.success(), "{line} failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(output.stdout)
}
