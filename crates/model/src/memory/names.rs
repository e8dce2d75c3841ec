//! What people call the variables that stand for memory.

use super::{Component, Field, Holder, Memory, Register, Site};
use chora_program::{FunctionId, Type, VariableId};

/// A name is looked for behind so many pointers.
const DEEPEST_PATH: usize = 3;

/// How the source gets at a region's object.
enum Handle {
    Variable(String),
    Pointer(String),
}

impl Memory<'_> {
    /// With `[]` for each dimension of an array, as in `a[].key`. Names that `function` has are preferred.
    pub fn name(&self, holder: Holder, function: Option<FunctionId>) -> String {
        let of_pointer = |name: &str, component| match component {
            Component::Integer => name.to_owned(),
            Component::Object => format!("object({name})"),
            Component::Offset => format!("offset({name})"),
        };
        let of_region = |what: &str, region: usize| match self.regions[&region].has_many_objects {
            true => format!("{what}({})[]", self.plain_name(region, function)),
            false => format!("{what}({})", self.plain_name(region, function)),
        };
        // The sites of one region are told apart by their lines.
        let of_site = |what: &str, site: usize| {
            let (region, own) = (self.points_to.representative(site), self.region_of(site));
            let is_alone = own.sites.iter().all(|other| *other == site || !self.watched_blocks.contains_key(other));
            match self.points_to.sites[site] {
                Site::Block(_, allocation) if !is_alone => {
                    format!(
                        "{what}({}@{}:{})",
                        self.plain_name(region, function),
                        allocation.at.line,
                        allocation.at.column
                    )
                }
                _ => format!("{what}({})", self.plain_name(region, function)),
            }
        };
        match holder {
            Holder::Pointer(variable, component) => of_pointer(&self.variable_name(variable), component),
            Holder::Result(_, component) => of_pointer("return", component),
            Holder::Content(region, content, component) => {
                of_pointer(&self.content_name(region, content, function, DEEPEST_PATH), component)
            }
            Holder::Size(region) => of_region("size", region),
            Holder::Mark(region) => of_region("sentinel", region),
            Holder::Length(region) => format!("strlen({})", self.input_name(region, function)),
            Holder::Count(region) => format!("objects({})", self.plain_name(region, function)),
            Holder::Latest(site) => {
                format!("object(&{})", self.plain_name(self.points_to.representative(site), function))
            }
            Holder::Held(site) => of_site("held", site),
            Holder::Watched(site) => of_site("watched", site),
            Holder::Slot(site) => of_site("slot", site),
        }
    }

    fn variable_name(&self, variable: VariableId) -> String {
        self.program.variable(variable).name.clone().unwrap_or_else(|| format!("#{}", variable.index()))
    }

    /// A region from outside starts where its pointer points on entry, even if that moves later.
    pub fn input_name(&self, region: usize, function: Option<FunctionId>) -> String {
        let leads_here =
            |id: &&VariableId| self.known_region(self.points_to.register(Register::Variable(**id))) == Some(region);
        let mut parameters = function.into_iter().flat_map(|id| &self.program.function(id).parameters);
        parameters.find(leads_here).map_or_else(|| self.plain_name(region, function), |id| self.variable_name(*id))
    }

    fn plain_name(&self, region: usize, function: Option<FunctionId>) -> String {
        let (Handle::Variable(name) | Handle::Pointer(name)) = self.handle(region, function, DEEPEST_PATH);
        name
    }

    fn content_name(&self, region: usize, content: usize, function: Option<FunctionId>, depth: usize) -> String {
        let (own, Field { element, path, .. }) =
            (&self.regions[&region], self.field(region, content, Component::Integer));
        let index = format!("[{}]", element.map(|index| index.to_string()).unwrap_or_default());
        let is_array = |site: &usize| {
            let Site::Variable(variable) = self.points_to.sites[*site] else { return false };
            matches!(self.program.types[self.program.variable(variable).ty], Type::Array(..))
        };
        match (self.handle(region, function, depth), element) {
            (Handle::Variable(name) | Handle::Pointer(name), _) if own.has_many_objects => {
                format!("{name}@[]{}{path}", if element == Some(0) { "" } else { &index })
            }
            (Handle::Variable(name), Some(0)) if !own.sites.iter().any(is_array) => name + &path,
            (Handle::Pointer(name), Some(0)) if path.is_empty() => format!("*{name}"),
            (Handle::Pointer(name), Some(0)) if path.starts_with('.') => format!("{name}->{}", &path[1..]),
            (Handle::Variable(name) | Handle::Pointer(name), _) => name + &index + &path,
        }
    }

    /// A pointer that always points at the start is as good as the object's own name.
    fn handle(&self, region: usize, function: Option<FunctionId>, depth: usize) -> Handle {
        let leads_here = |target: super::Target| self.known_region(target) == Some(region);
        let is_foreign =
            |variable: VariableId| self.program.variable(variable).frame.is_some_and(|frame| Some(frame) != function);
        let objects = self.regions[&region].sites.iter().filter_map(|site| match self.points_to.sites[*site] {
            Site::Variable(id) => {
                Some(((false, is_foreign(id), 0), Handle::Variable(self.program.variable(id).name.clone()?)))
            }
            _ => None,
        });
        let pointers = self.points_to.registers.iter().filter_map(|(register, target)| {
            let Register::Variable(id) = *register else { return None };
            let name = self.program.variable(id).name.clone().filter(|_| leads_here(*target))?;
            let is_moved = target.offset() != super::Congruence::default();
            Some((
                (is_moved, is_foreign(id), 1),
                Handle::Pointer(if is_moved { format!("base({name})") } else { name }),
            ))
        });
        let owners = self.regions.iter().filter(|_| depth > 0);
        let fields = owners.flat_map(|(id, owner)| (0..owner.contents.len()).map(|content| (*id, content))).filter(
            |(id, content)| {
                self.content_components(*id, *content)[0] == Component::Object
                    && leads_here(self.stored_target(*id, *content))
            },
        );
        let fields = fields.take(1).map(|(id, content)| {
            let name = self.content_name(id, content, function, depth - 1).replace("[]", "[*]");
            let is_moved = self.stored_target(id, content).offset() != super::Congruence::default();
            ((is_moved, false, 2), Handle::Pointer(if is_moved { format!("base({name})") } else { name }))
        });
        let best = objects.chain(pointers).chain(fields).min_by_key(|(rank, _)| *rank);
        best.map_or_else(|| Handle::Variable(format!("#memory{region}")), |(_, handle)| handle)
    }
}
