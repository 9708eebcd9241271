//! ELF programs, whose tables are masked where that works and pays.

use super::walk::Walker;
use crate::frozen::elf::{Direction, Table};
use crate::frozen::program::Step;

/// Writes steps that make `program`, unless none of its tables can be masked.
pub fn walk(walker: &mut Walker, program: &[u8]) -> Option<()> {
    walker.take_room(program.len())?;
    let (mut masked, mut trial, mut tables) = (program.to_vec(), Vec::new(), 0);
    for table in Table::ALL {
        trial.clone_from(&masked);
        let mut works = || {
            table.run(&mut trial, Direction::Mask)?;
            (zeros(&trial) > zeros(&masked)).then_some(())?;
            table.run(&mut trial, Direction::Unmask).filter(|()| trial == masked)
        };
        if works().is_some() {
            table.run(&mut masked, Direction::Mask)?;
            tables |= table.bit();
        }
    }
    drop(trial);
    (tables != 0).then(|| {
        walker.gained = true;
        walker.nest(Step::Elf, &[tables], |walker| walker.search(&masked, None));
    })
}

fn zeros(bytes: &[u8]) -> usize {
    memchr::memchr_iter(0, bytes).count()
}
