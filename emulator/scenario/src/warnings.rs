//! What a scenario may say, but hardly means.

use crate::error::{Mistake, ScenarioError};
use crate::file::Time;
use crate::scenario::Scenario;

impl Scenario {
    pub fn warnings(&self) -> Vec<ScenarioError> {
        let (file, until) = (&self.file, self.until());
        let is_late = |time: Option<Time>| time.is_some_and(|time| time.0 > until);
        let late = |pointer: String, what: &str| {
            Mistake::new(pointer, format!("the run ends at {until}, so {what}"))
        };
        let mut mistakes = Vec::new();
        if let Some(step) = file.script.iter().position(|step| is_late(step.at)) {
            mistakes.push(late(format!("/script/{step}/at"), "it never reaches this step"));
        }
        if let Some(fault) = file.faults.iter().position(|fault| fault.at.0 >= until) {
            mistakes.push(late(format!("/faults/{fault}/at"), "this fault never starts"));
        }
        if let Some(number) = file.expect.iter().position(|it| is_late(it.within)) {
            mistakes.push(late(format!("/expect/{number}/within"), "this deadline never comes"));
        }
        if let Some(chaos) = &self.plan.chaos {
            if chaos.from >= until {
                mistakes.push(late("/chaos/from".to_owned(), "no random fault ever starts"));
            } else if chaos.to.is_some_and(|to| to > until) {
                mistakes.push(late("/chaos/to".to_owned(), "some random faults never start"));
            }
            if chaos.parted.len() < 2 && chaos.partitions + chaos.cuts > 0 {
                mistakes
                    .push(Mistake::new("/chaos", "partitions and cuts need two nodes that are not spared"));
            }
        }
        mistakes.into_iter().map(|mistake| self.error(mistake)).collect()
    }
}
