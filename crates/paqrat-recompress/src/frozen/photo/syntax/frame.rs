//! The frame header: the size of the picture, and how its components are sampled.

use crate::frozen::photo::picture::{Block, Plane};

#[derive(Clone, Copy)]
pub struct Component {
    /// What scan headers call it.
    pub id: u8,
    /// Blocks across and down in an MCU.
    pub sampling: [usize; 2],
    /// Which table of quantiser steps it uses.
    pub quantiser: usize,
}

#[derive(Clone)]
pub struct Frame {
    pub is_progressive: bool,
    /// Pixels across and down.
    size: [usize; 2],
    /// One to four.
    pub components: Vec<Component>,
}

impl Frame {
    /// Reads the body of an SOF segment. Only samples of 8 bits are known.
    pub fn parse(body: &[u8], is_progressive: bool) -> Option<Self> {
        let (&[8, h1, h0, w1, w0, count @ 1..=4], rest) = body.split_first_chunk()? else {
            return None;
        };
        let size = [[w1, w0], [h1, h0]].map(|len| usize::from(u16::from_be_bytes(len)));
        let components = rest.as_chunks().0.get(..count.into())?.iter();
        let components = components.map(|&[id, sampling, quantiser]| {
            let sampling = [sampling >> 4, sampling & 15].map(usize::from);
            let is_valid = sampling.iter().all(|blocks| (1..=4).contains(blocks));
            // A component on its own is never interleaved, whatever its header says.
            let sampling = if count == 1 { [1, 1] } else { sampling };
            is_valid.then_some(Component { id, sampling, quantiser: quantiser.into() })
        });
        let components = components.collect::<Option<_>>()?;
        (!size.contains(&0)).then_some(Self { is_progressive, size, components })
    }

    /// Pixels in an MCU along `axis`.
    fn mcu_len(&self, axis: usize) -> usize {
        8 * self.components.iter().fold(1, |most, it| it.sampling[axis].max(most))
    }

    /// MCUs across and down.
    pub fn mcus(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.mcu_len(axis)))
    }

    /// The blocks across and down of `component` that hold pixels, and do not only fill an MCU.
    pub fn visible_blocks(&self, component: usize) -> [usize; 2] {
        let sampling = self.components[component].sampling;
        [0, 1].map(|axis| (self.size[axis] * sampling[axis]).div_ceil(self.mcu_len(axis)))
    }

    fn blocks(&self, component: &Component) -> usize {
        self.mcus().into_iter().chain(component.sampling).product()
    }

    /// The bytes that [`Self::blank_planes`] allocates.
    pub fn memory(&self) -> usize {
        let blocks: usize = self.components.iter().map(|it| self.blocks(it)).sum();
        blocks.saturating_mul(size_of::<Block>())
    }

    /// A plane of zeros for each component, with steps of 1.
    pub fn blank_planes(&self) -> Vec<Plane> {
        let blank = |component: &Component| Plane {
            width: self.mcus()[0] * component.sampling[0],
            sampling: component.sampling,
            steps: [1; 64],
            blocks: vec![[0; 64]; self.blocks(component)],
        };
        self.components.iter().map(blank).collect()
    }
}
