//! `cargo xtask inputs`: how much larger each corpus gets without each input of a model.

use std::io::Write;
use std::path::PathBuf;

use anyhow::Result;
use paqrat_model::lab::{FAMILIES, Feature, Recipe};

use super::{Subject, contexts_of, percent, with_context};
use crate::markdown;

/// Report what each context, selector, match model and stage of a method contributes.
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    subject: Subject,
    /// Folders or files to code
    #[arg(required = true)]
    corpora: Vec<PathBuf>,
}

pub fn run(args: &Args) -> Result<()> {
    Ok(write!(std::io::stdout(), "{}", report(args)?)?)
}

fn report(Args { subject, corpora }: &Args) -> Result<String> {
    let (recipe, corpora) = (subject.recipe()?, subject.read(corpora)?);
    let baseline = subject.sizes(&recipe, &corpora)?;
    let sizes = baseline.iter().map(|&size| markdown::thousands(size as u64));
    let mut rows = vec![["nothing (bytes)".to_owned()].into_iter().chain(sizes).collect()];

    let mut omissions = shared_omissions(recipe);
    for (family, name) in FAMILIES.into_iter().enumerate() {
        // A family that no corpus has would only give rows of zeros.
        let lanes = 0..contexts_of(&recipe, family).len();
        let bare = lanes.fold(recipe, |bare, index| with_context(bare, family, index, &[]));
        if subject.sizes(&bare, &corpora)? != baseline {
            let own = family_omissions(recipe, family).into_iter();
            omissions.extend(own.map(|(input, recipe)| (format!("{name}: {input}"), recipe)));
        }
    }
    for (input, recipe) in omissions {
        let sizes = subject.sizes(&recipe, &corpora)?.into_iter().zip(&baseline);
        let growth = sizes.map(|(size, &baseline)| percent(size, baseline));
        rows.push([input].into_iter().chain(growth).collect());
    }
    let names = corpora.iter().map(|corpus| corpus.name.as_str());
    Ok(markdown::table(&["Without"].into_iter().chain(names).collect::<Vec<_>>(), rows))
}

/// The recipe without each of the parts that all kinds share.
fn shared_omissions(recipe: Recipe) -> Vec<(String, Recipe)> {
    let altered = |name: String, alter: &dyn Fn(&mut Recipe)| {
        let mut recipe = recipe;
        alter(&mut recipe);
        (name, recipe)
    };
    let mut omissions = vec![
        altered("the LZP flags".into(), &|recipe| {
            (recipe.lzp.usual.threshold, recipe.lzp.prose.threshold) = (0.0, 0.0);
        }),
        altered("the centred inputs".into(), &|recipe| recipe.centred_gain = 0.0),
    ];
    if !recipe.sse.contexts.is_empty() {
        omissions.push(altered("the APMs".into(), &|recipe| recipe.sse.share = 0.0));
    }
    for (index, search) in recipe.searches.iter().enumerate() {
        omissions.push(altered(format!("matches of {}", search.hashed), &|recipe| {
            let mut searches = recipe.searches.to_vec();
            searches[index].settled = 0;
            recipe.searches = searches.leak();
        }));
    }
    omissions
}

/// The recipe without each context and selector of `family` in turn.
fn family_omissions(recipe: Recipe, family: usize) -> Vec<(String, Recipe)> {
    let contexts = contexts_of(&recipe, family);
    let firsts = [0, recipe.contexts[family].histories.len()];
    // A lane cannot be removed, so it repeats its neighbour, which tells the mixer nothing new.
    let omit = |index: usize| {
        let neighbour = contexts[if firsts.contains(&index) { index + 1 } else { index - 1 }];
        (format!("{:?}", contexts[index]), with_context(recipe, family, index, neighbour))
    };
    let mut omissions: Vec<_> = (0..contexts.len()).map(omit).collect();
    let selector_features = recipe.contexts[family].selector_features;
    for (index, feature) in
        selector_features.iter().enumerate().filter(|(_, feature)| **feature != Feature::Nothing)
    {
        let (mut recipe, mut selector_features) = (recipe, selector_features.to_vec());
        selector_features[index] = Feature::Nothing;
        recipe.contexts[family].selector_features = selector_features.leak();
        omissions.push((format!("selector {feature:?}"), recipe));
    }
    omissions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_report_has_rows_for_the_kinds_present_only() {
        let subject = Subject { method: paqrat_model::Method::Normal, sample: 64 };
        let corpora = vec![crate::workspace_root().join("fixtures/sizes/prose.txt")];
        let report = report(&Args { subject, corpora }).unwrap();
        assert!(report.contains("| prose: [") && !report.contains("x86"), "{report}");
        assert!(report.contains("| the centred inputs | +"), "{report}");
    }
}
