//! Which lowered operations most often follow one another.

use std::collections::BTreeMap;

use anyhow::Result;
use lockstep_dispatch::Census;
use lockstep_guest::lowering;

use crate::lab::{Lab, PURE_FORMS};
use crate::workload::Conditions;

const FUEL: u64 = 200_000_000;

/// A pair's share is of all the operations that a program ran, and every program weighs the same.
pub fn print(lab: &Lab, top: usize) -> Result<()> {
    let mut workloads = lab.suite("workloads")?;
    workloads.extend(lab.suite("more")?);
    workloads.extend(lab.real()?);
    for form in PURE_FORMS {
        let mut shares = BTreeMap::<String, (f64, usize)>::new();
        for workload in &workloads {
            let census = Census::default();
            workload.run(
                census.engine(lowering(form)),
                Conditions { fuel: Some(lab.fuel(FUEL)), ..Conditions::default() },
            )?;
            let total = census.operations() as f64;
            for (pair, count) in census.pairs() {
                let (share, programs) = shares.entry(pair).or_default();
                *share += 100.0 * count as f64 / total / workloads.len() as f64;
                *programs += usize::from(count as f64 >= total / 1000.0);
            }
        }
        let mut ranked: Vec<_> = shares.into_iter().collect();
        ranked.sort_by(|(_, (a, _)), (_, (b, _))| b.total_cmp(a));
        println!("\n{form} form: mean share of operations, programs in which it is 0.1% or more, pair");
        for (pair, (share, programs)) in ranked.iter().take(top) {
            println!("{share:6.2}% {programs:3}  {pair}");
        }
    }
    Ok(())
}
