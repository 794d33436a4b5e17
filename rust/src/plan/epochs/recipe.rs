//! Turns the members of a population, and the monitors that read it, into the stages of a tile.

use super::members::{Candidate, Member, clears};
use crate::Result;
use crate::expr::{Function, Id, Node, Output, Program};
use crate::ops::epoch::{Addition, Column, Feed, Inlet, Input, Observer, Reaction, Recipe, Recovery, Stage, Value};
use crate::options::Options;
use crate::plan::increments;
use crate::schedule::Ticker;
use crate::storage::{Array, Binding, Dtype};

/// How a value depends on the time.
#[derive(Clone, Copy, PartialEq)]
enum Course {
    Steady,
    /// A number that never falls.
    Rising,
    /// A flag that stays true once it is.
    Latching,
}

/// If the time enters a program only through flags that stay true once they are, as the end of a refractory period
/// does: the node of the time, and the arrays that take those flags. While they are true, the time changes nothing.
fn latches(program: &Program, ticker: &Ticker) -> Option<(Id, Vec<Array>)> {
    use Course::*;
    let (time, uniform) = (ticker.time_in(&mut program.clone()), program.uniform());
    let stored = |wanted: Id| {
        program.outputs().iter().filter_map(move |output| match *output {
            Output::Store { array, value, .. } if value == wanted => Some(program.array(array).clone()),
            _ => None,
        })
    };
    let (mut courses, mut flags) = (vec![Steady; uniform.len()], Vec::new());
    for (id, node) in program.live() {
        let operands: Vec<_> = node.operands().iter().map(|&operand| courses[operand]).collect();
        let constant = |position: usize| program.value(node.operands()[position]).filter(|value| value.is_finite());
        courses[id] = match (node, &operands[..]) {
            _ if id == time => Rising,
            // A feed sees for itself when any other uniform value changes.
            _ if uniform[id] || operands.iter().all(|&course| course == Steady) => Steady,
            (Node::Apply(Function::Sub, _), [Rising, Steady]) | (Node::Apply(Function::Floor, _), _) => Rising,
            (Node::Apply(Function::MulAdd, _), [Rising, ..]) if constant(1)? > 0.0 => constant(2).map(|_| Rising)?,
            (Node::Apply(Function::Lt | Function::Le, _), [Steady, Rising]) => Latching,
            (Node::Apply(Function::And | Function::Or, _), _) => Latching,
            _ => return None,
        };
        if courses[id] == Latching && stored(id).next().is_some() {
            flags.extend(stored(id));
            courses[id] = Steady;
        }
    }
    program.roots().iter().all(|&root| courses[root] == Steady).then_some((time, flags))
}

struct Builder<'a> {
    candidate: &'a Candidate<'a>,
    ticker: &'a Ticker,
    recipe: Recipe,
}

impl Builder<'_> {
    fn column(&self, array: &Array) -> usize {
        self.candidate.column(array).expect("a population has the columns of its members")
    }

    fn sweep(&mut self, program: &Program, range: std::ops::Range<usize>) -> Result<Input> {
        let is_alone = |flag: &Array| {
            let writes =
                |(_, member): &&(usize, Member)| matches!(member, Member::Sweep(other, _) if other.writes(flag));
            self.candidate.members.iter().filter(writes).count() == 1
        };
        let (time, flags) = latches(program, self.ticker).filter(|(_, flags)| flags.iter().all(is_alone)).unzip();
        for flag in flags.unwrap_or_default() {
            let number = self.column(&flag);
            self.recipe.columns[number].is_awaited = true;
        }
        let (feed, program) = Feed::split(program, range, &self.recipe.indices, time)?;
        let Recipe { stages, feeds: all, .. } = &mut self.recipe;
        let (number, event) = (all.len(), program.events().and_then(|events| self.candidate.event(events)));
        if let Some(Stage::Sweep { program: first, feeds, event: found }) = stages.last_mut()
            && all[feeds[0]].range() == feed.range()
            && let Some(both) = first.then(&program)
        {
            (*first, *found) = (both, event);
            feeds.push(number);
        } else {
            stages.push(Stage::Sweep { program, feeds: vec![number], event });
        }
        all.push(feed);
        Ok(Input::Feed(number))
    }

    fn react(&mut self, original: &Program, event: usize) -> Result<Input> {
        let (feed, program) = Feed::split(original, 0..self.recipe.size, &self.recipe.indices, None)?;
        let assignment = |output: &Output| {
            let Output::Store { array, value, .. } = *output else { return None };
            let value = program.value(value).map(Value::Constant).or(feed.position(&program, value).map(Value::Fed))?;
            Some((self.column(program.array(array)), value))
        };
        let columns = self.recipe.columns.iter().enumerate();
        let reaction = Reaction {
            event,
            feed: self.recipe.feeds.len(),
            assignments: program.outputs().iter().map(assignment).collect(),
            fetched: columns
                .filter(|(_, column)| !column.is_held && program.uses(column.binding.array()))
                .map(|(number, _)| number)
                .collect(),
            makes_refractory: self.candidate.members.iter().any(
                |(_, member)| matches!(member, Member::Recover(refractory) if clears(original, &refractory.awake)),
            ),
            program,
        };
        self.recipe.stages.push(Stage::React(reaction));
        self.recipe.feeds.push(feed);
        Ok(Input::Feed(self.recipe.feeds.len() - 1))
    }

    fn add(&mut self, member: &Member) -> Result<Input> {
        match *member {
            Member::Sweep(program, ref range) => self.sweep(program, range.clone()),
            Member::React(program, events) => self.react(program, self.candidate.event(events).unwrap_or_default()),
            Member::Recover(refractory) => {
                let [lastspike, awake] = [&refractory.lastspike, &refractory.awake].map(|array| self.column(array));
                self.recipe.columns[awake].is_awaited = true;
                self.recipe.recovery = Some(Recovery::new(refractory, lastspike, awake));
                self.recipe.stages.push(Stage::Recover);
                Ok(Input::Recovery)
            }
            Member::Inlet(program, projection, offset) => {
                let parts = increments::parts(program, &projection.wiring().targets).unwrap_or_default();
                let additions = parts.iter().map(|part| Addition {
                    destination: self.column(&part.destination.0),
                    open: part.open.as_ref().map(|(array, _)| self.column(array)),
                    subtracts: part.subtracts,
                });
                let new =
                    Inlet::new(projection.clone(), offset, additions.collect(), increments::factors(program, &parts)?)?;
                let inlet = self.recipe.inlets.len();
                self.recipe.inlets.push(new);
                self.recipe.stages.extend((0..parts.len()).map(|addition| Stage::Add { inlet, addition }));
                Ok(Input::Inlet(inlet))
            }
        }
    }
}

/// Also gives the input of each member and observer, by its position in the plan. `is_written` is asked about columns.
pub fn build(
    candidate: &Candidate,
    observers: Vec<(usize, Observer)>,
    is_written: impl Fn(&Array) -> bool,
    ticker: &Ticker,
    options: Options,
) -> Result<(Recipe, Vec<(usize, Input)>)> {
    let held = candidate.members.iter().flat_map(|(_, member)| match member {
        Member::React(..) => Vec::new(),
        Member::Recover(refractory) => vec![refractory.awake.clone()],
        _ => member.columns(),
    });
    let mut held: Vec<_> = held.filter_map(|array| candidate.column(&array)).collect();
    held.extend(observers.iter().flat_map(|(_, observer)| &observer.columns));
    let columns = candidate.columns.iter().enumerate().map(|(number, array)| Column {
        binding: Binding::new(array.clone()),
        is_written: is_written(array),
        is_held: held.contains(&number),
        is_awaited: false,
    });
    let (stages, feeds, inlets, recovery) = Default::default();
    let recipe = Recipe {
        size: candidate.size(),
        options,
        columns: columns.collect(),
        indices: Array::new(Dtype::F64, 0)?,
        events: candidate.events.clone(),
        stages,
        feeds,
        inlets,
        recovery,
        observers: Vec::new(),
    };
    let (mut builder, mut inputs) = (Builder { candidate, ticker, recipe }, Vec::new());
    let mut members = candidate.members.iter().peekable();
    for (position, observer) in observers {
        while let Some((earlier, member)) = members.next_if(|(other, _)| *other < position) {
            inputs.push((*earlier, builder.add(member)?));
        }
        let Recipe { stages, observers, .. } = &mut builder.recipe;
        stages.push(Stage::Observe(observers.len()));
        inputs.push((position, Input::Observer(observers.len())));
        observers.push(observer);
    }
    for (position, member) in members {
        inputs.push((*position, builder.add(member)?));
    }
    Ok((builder.recipe, inputs))
}
