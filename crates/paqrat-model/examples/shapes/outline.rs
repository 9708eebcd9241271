//! A shape as a series of distances from its centroid, and a generator of shapes.

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
use fastrand::Rng;
use image::{GrayImage, Luma};

/// The distance to the furthest edge along each of `rays` evenly spaced rays, in percent of the
/// picture's width. The shape is whatever is unlike the top left corner, dark or light.
pub fn series(picture: &GrayImage, rays: u16) -> Result<Vec<u8>> {
    let is_light = |pixel: &Luma<u8>| pixel[0] >= 128;
    let in_shape = |pixel: &Luma<u8>| is_light(pixel) != is_light(&picture[(0, 0)]);
    let (mut area, mut sum_x, mut sum_y) = (0.0, 0.0, 0.0);
    for (x, y, _) in picture.enumerate_pixels().filter(|(_, _, pixel)| in_shape(pixel)) {
        (area, sum_x, sum_y) = (area + 1.0, sum_x + f64::from(x) + 0.5, sum_y + f64::from(y) + 0.5);
    }
    ensure!(area > 0.0, "the picture is blank; it needs a dark shape on light, or light on dark");

    let distance = |ray: u16| {
        let (sin, cos) = (TAU * f64::from(ray) / f64::from(rays)).sin_cos();
        let hits = |&step: &u32| {
            let (x, y) =
                (sum_x / area + f64::from(step) * cos, sum_y / area + f64::from(step) * sin);
            x.min(y) >= 0.0 && picture.get_pixel_checked(x as u32, y as u32).is_some_and(in_shape)
        };
        let furthest = (0..picture.width() + picture.height()).rfind(hits).unwrap_or(0);
        (100.0 * f64::from(furthest) / f64::from(picture.width())).round() as u8
    };
    Ok((0..rays).map(distance).collect())
}

/// Each kind of generated shape, as the size of the waves that go 1 to 5 times round its outline.
pub const KINDS: [(&str, [f64; 5]); 5] = [
    ("egg", [0.0, 0.15, 0.04, 0.0, 0.0]),
    ("peanut", [0.0, 0.42, 0.0, -0.04, 0.0]),
    ("pear", [0.0, 0.24, 0.17, 0.0, 0.0]),
    ("square", [0.0, 0.0, 0.0, 0.13, 0.0]),
    ("star", [0.0, 0.0, 0.0, 0.0, 0.25]),
];

/// A shape with these waves, at any angle, up to 10% larger or smaller, and a little dented.
pub fn generate(waves: [f64; 5], rng: &mut Rng) -> GrayImage {
    let (turn, size) = (TAU * rng.f64(), 32.0 * (0.9 + 0.2 * rng.f64()));
    let dents = [(); 5].map(|()| (0.04 * rng.f64(), TAU * rng.f64()));
    GrayImage::from_fn(128, 128, |x, y| {
        let (x, y) = (f64::from(x) - 63.5, f64::from(y) - 63.5);
        let angle = y.atan2(x) + turn;
        let swell = (1..).zip(waves).zip(dents).map(|((times, wave), (dent, phase))| {
            let angle = f64::from(times) * angle;
            wave * angle.cos() + dent * (angle + phase).cos()
        });
        Luma([if x.hypot(y) < size * (1.0 + swell.sum::<f64>()) { 0 } else { 255 }])
    })
}
