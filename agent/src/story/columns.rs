//! Gives each node of a ladder its column.
//!
//! A function has one column, whatever addresses it uses, until two of its kind show on one interface.

use std::net::IpAddr;

use super::NodeNames;
use super::roles::{Function, Interface, Node};
use super::words::safe;
use crate::domain::Protocol;
use crate::output::Pseudonyms;

/// No screen shows more. Further nodes share a column with one of their kind.
const MOST_COLUMNS: usize = 40;
const MOST_MEMBERS: usize = 64;

#[derive(Debug)]
pub struct Column {
    /// From `[nodes]`, or else the role, with a number if there are several.
    pub name: String,
    /// The role if the name does not give it, and then the addresses.
    pub captions: Vec<String>,
}

struct Draft<'a> {
    function: Function,
    given: Option<&'a str>,
    /// For a subscriber's own UE, the story's place in the ladder.
    story: Option<usize>,
    members: Vec<Node>,
    last_used: usize,
}

pub struct Columns<'a> {
    names: &'a NodeNames,
    drafts: Vec<Draft<'a>>,
    uses: usize,
}

fn address(node: &Node) -> Option<IpAddr> {
    node.socket.map(|socket| socket.ip())
}

/// A combined node is an SMF on SBI and a PGW on GTPv2 and Gx.
fn is_gateway(function: Function) -> bool {
    matches!(function, Function::Smf | Function::Pgw)
}

impl Draft<'_> {
    fn holds(&self, node: &Node) -> bool {
        let is_it = |member: &Node| {
            let is_same_kind =
                member.function == node.function || (is_gateway(member.function) && is_gateway(node.function));
            is_same_kind && (address(member), member.instance) == (address(node), node.instance)
        };
        self.members.iter().any(is_it)
    }

    fn may_hold(&self, node: &Node) -> bool {
        let is_rival = |member: &Node| member.interface == node.interface;
        let is_one_of_many = !node.function.is_known() || node.function == Function::Ue;
        self.members.iter().any(|member| member.function == node.function)
            && !is_one_of_many
            && !self.members.iter().any(is_rival)
    }

    fn role(&self) -> &'static str {
        // PFCP is the same in both systems, so it does not say which of the two a combined node was being.
        let telling = || self.members.iter().filter(|member| member.interface != Some(Interface::Of(Protocol::Pfcp)));
        match [Function::Smf, Function::Pgw].map(|function| telling().any(|member| member.function == function)) {
            [true, true] => "SMF/PGW",
            [true, false] => Function::Smf.heading(),
            [false, true] => Function::Pgw.heading(),
            [false, false] => self.function.heading(),
        }
    }

    fn addresses(&self) -> Vec<IpAddr> {
        let mut addresses = Vec::new();
        for address in self.members.iter().filter_map(address) {
            if !addresses.contains(&address) {
                addresses.push(address);
            }
        }
        // A lab's clients all speak from here, so it says least.
        addresses.sort_by_key(|&address| address == IpAddr::from([127, 0, 0, 1]));
        addresses
    }
}

impl<'a> Columns<'a> {
    pub fn new(names: &'a NodeNames) -> Self {
        Self { names, drafts: Vec::new(), uses: 0 }
    }

    /// A number for the node's column, which `finish` turns into its place.
    pub fn of(&mut self, node: Node, story: usize) -> usize {
        let story = (node.function == Function::Ue && node.interface.is_none()).then_some(story);
        let given = node.socket.and_then(|socket| self.names.of(socket));
        let latest = |fits: &dyn Fn(&Draft<'_>) -> bool| {
            let fitting = self.drafts.iter().enumerate().filter(|(_, draft)| fits(draft));
            fitting.max_by_key(|(_, draft)| draft.last_used).map(|(place, _)| place)
        };
        let agrees = |draft: &Draft<'_>| draft.story == story && draft.given.zip(given).is_none_or(|(a, b)| a == b);
        let is_full = self.drafts.len() >= MOST_COLUMNS;
        let place = latest(&|draft| agrees(draft) && draft.holds(&node))
            .or_else(|| latest(&|draft| given.is_some() && (draft.given, draft.function) == (given, node.function)))
            .or_else(|| latest(&|draft| agrees(draft) && draft.may_hold(&node)))
            .or_else(|| latest(&|draft| is_full && draft.function == node.function))
            .unwrap_or(self.drafts.len());
        if place == self.drafts.len() {
            self.drafts.push(Draft { function: node.function, given, story, members: Vec::new(), last_used: 0 });
        }
        self.uses += 1;
        let draft = &mut self.drafts[place];
        (draft.given, draft.last_used) = (draft.given.or(given), self.uses);
        if draft.members.len() < MOST_MEMBERS && !draft.members.contains(&node) {
            draft.members.push(node);
        }
        place
    }

    /// The columns from left to right, and the place of each number that `of` gave. `ue` gives the address of a story's own UE.
    pub fn finish(self, pseudonyms: &Pseudonyms, ue: impl Fn(usize) -> Option<IpAddr>) -> (Vec<Column>, Vec<usize>) {
        let drafts = &self.drafts;
        let has_sepp = drafts.iter().any(|draft| draft.function == Function::Sepp);
        let rank = |place: usize| {
            let function = drafts[place].function;
            match (function, drafts[..place].iter().any(|earlier| earlier.function == function)) {
                // The other party to a call stands at the far side, and the home network behind the SEPP.
                (Function::Ue, true) => u8::MAX,
                (Function::Smf | Function::Upf, true) if has_sepp => Function::Sepp.rank(),
                _ => function.rank(),
            }
        };
        let mut order: Vec<_> = (0..drafts.len()).collect();
        order.sort_by_key(|&place| rank(place));

        let plain_name = |place: usize| drafts[place].given.unwrap_or(drafts[place].role());
        let columns = order.iter().map(|&place| {
            let (draft, name) = (&drafts[place], plain_name(place));
            let namesakes = |before: usize| (0..before).filter(|&other| plain_name(other) == name).count();
            let name = match (namesakes(drafts.len()), draft.given) {
                (1, _) => name.into(),
                (_, Some(_)) => format!("{name} {}", draft.role()),
                (_, None) => format!("{name} {}", namesakes(place) + 1),
            };
            let role = draft.given.filter(|_| draft.function.is_known()).map(|_| draft.role().into());
            let addresses = draft.addresses().into_iter().map(|address| pseudonyms.text(&address.to_string()).into());
            let own = draft.story.and_then(&ue).map(|address| pseudonyms.identity(address));
            let captions = role.into_iter().chain(own).chain(addresses).collect();
            Column { name: safe(&name), captions }
        });
        let columns = columns.collect();
        let mut places = vec![0; order.len()];
        order.iter().enumerate().for_each(|(place, &number)| places[number] = place);
        (columns, places)
    }
}
