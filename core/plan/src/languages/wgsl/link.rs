//! Makes one plain WGSL text of a shader and what it imports, and keeps where each line came from.
//!
//! It works on tokens, and takes only the declarations that an entry point needs.

use super::scopes;
use std::rc::Rc;

use super::conditions::{self, Problem};
use super::directives::{Preprocessor, Unit, undefined};
use super::locate;
use super::module::{Kind, Module};
use super::tokens::{Token, after_attribute, is_at};
use crate::collections::{Map, Set, Sort};
use crate::model::finding::Cause;

/// How often one import may lead to another.
const MAX_HOPS: u32 = 16;

pub(super) struct Linked {
    pub text: String,
    /// The index of the file, and the line, of each line of `text`.
    pub origins: Vec<(usize, u32)>,
    /// Why each imported name that was left as it is could not be found.
    pub unresolved: Map<Rc<str>, Problem>,
}

/// The index of a module, and of one of its declarations.
type Id = (usize, usize);

#[derive(Clone)]
enum Target {
    Declaration(Id),
    Value(String),
}

struct Linker<'a, 'b> {
    reading: &'b mut Preprocessor<'a>,
    modules: Vec<Rc<Module>>,
    by_file: Map<String, usize>,
    /// The module that a path means in a module.
    located: Map<(usize, Vec<String>), Option<usize>>,
    /// The tokens of each needed declaration, with the declaration that each refers to.
    needed: Map<Id, Vec<(Token, Option<Id>)>>,
    pending: Vec<Id>,
    unresolved: Map<Rc<str>, Problem>,
}

pub(super) fn link(reading: &mut Preprocessor<'_>) -> Result<Linked, Problem> {
    let (request, mut unit) = (reading.files.request, Unit::default());
    for path in request.settings.prepend.iter().chain([&request.path]) {
        reading.expand(path, &mut unit, 0)?;
    }
    let (modules, pending) = (Vec::new(), Vec::new());
    let (by_file, located, needed, unresolved) = Default::default();
    let mut linker = Linker { reading, modules, by_file, located, needed, pending, unresolved };
    let root = linker.add(&request.path, unit)?;
    for (index, declaration) in linker.modules[root].declarations.iter().enumerate() {
        if matches!(declaration.kind, Kind::EntryPoint | Kind::Override)
            || declaration.name.is_none()
        {
            linker.pending.push((root, index));
        }
    }
    while let Some(id) = linker.pending.pop() {
        if !linker.needed.contains_key(&id) {
            let tokens = linker.resolve_declaration(id)?;
            linker.needed.insert(id, tokens);
        }
    }
    Ok(linker.write())
}

impl Linker<'_, '_> {
    fn add(&mut self, path: &str, unit: Unit) -> Result<usize, Problem> {
        let module =
            Module::new(conditions::apply_attributes(&unit.tokens, self.reading)?, &unit.imports);
        let (index, declarations) = (self.modules.len(), module.declarations.iter().enumerate());
        let directives =
            declarations.filter(|(_, declaration)| declaration.kind == Kind::Directive);
        self.pending.extend(directives.map(|(at, _)| (index, at)));
        self.by_file.insert(path.into(), index);
        self.modules.push(Rc::new(module));
        Ok(index)
    }

    fn module(
        &mut self,
        from: usize,
        at: &Token,
        path: &[String],
    ) -> Result<Option<usize>, Problem> {
        let key = (from, path.to_vec());
        if let Some(&known) = self.located.get(&key) {
            return Ok(known);
        }
        let mut found = None;
        if let Some(file) = locate::module(&mut self.reading.files, at, path)? {
            found = self.by_file.get(&file).copied();
            if found.is_none() {
                let mut unit = Unit::default();
                self.reading.expand(&file, &mut unit, 0)?;
                found = Some(self.add(&file, unit)?);
            }
        }
        self.located.insert(key, found);
        Ok(found)
    }

    /// What `path` names in module `from`. Nothing for a name that is neither declared nor imported.
    fn target(
        &mut self,
        from: usize,
        at: &Token,
        path: &[String],
        hops: u32,
    ) -> Result<Option<Target>, Problem> {
        let module = self.modules[from].clone();
        if let ([_], Some(declared)) = (path, module.by_name.get(&*path[0])) {
            self.pending.extend(declared.iter().map(|&index| (from, index)));
            return Ok(Some(Target::Declaration((from, declared[0]))));
        }
        let (path, at) = match module.imports.get(&path[0]) {
            Some(import) => ([&import.path[..], &path[1..]].concat(), &import.at),
            None if path.len() == 1 => return Ok(None),
            None => (path.to_vec(), at),
        };
        let Some((item, home)) = path.split_last().filter(|_| hops < MAX_HOPS) else {
            return Ok(None);
        };
        let Some(module) = self.module(from, at, home)? else {
            // An engine gives its defines as the items of a module that is no file.
            let is_constant = home.len() == 1 && *item == item.to_uppercase();
            return match self.reading.value(item) {
                Some(value) => Ok(Some(Target::Value(value))),
                None if is_constant => Err(undefined(at, item)),
                None => {
                    let (name, cause) =
                        (home.join("::"), home.first().cloned().map(Cause::Package));
                    Err(Problem { cause, ..at.problem(format!("cannot find the module `{name}`")) })
                }
            };
        };
        let absent =
            || at.problem(format!("`{}` has no `{item}`, with these defines", home.join("::")));
        self.target(module, at, std::slice::from_ref(item), hops + 1)?.map(Some).ok_or_else(absent)
    }

    /// Before naga_oil had paths, importing a module pasted all of it.
    fn in_whole_imports(
        &mut self,
        from: usize,
        name: &Token,
        seen: &mut Set<usize>,
    ) -> Option<Target> {
        let module = self.modules[from].clone();
        for (alias, import) in &module.imports {
            let is_whole = self.reading.files.request.modules.contains_key(&import.path.join("::"));
            let is_qualified =
                || module.tokens.windows(2).any(|pair| pair[0].is(alias) && pair[1].is("::"));
            if !is_whole || is_qualified() {
                continue;
            }
            let Some(other) = self
                .module(from, &import.at, &import.path)
                .ok()
                .flatten()
                .filter(|&other| seen.insert(other))
            else {
                continue;
            };
            let target = self.target(other, name, &[name.text.to_string()], 0).ok().flatten();
            if let Some(target) = target.or_else(|| self.in_whole_imports(other, name, seen)) {
                return Some(target);
            }
        }
        None
    }

    fn resolve_declaration(
        &mut self,
        (from, index): Id,
    ) -> Result<Vec<(Token, Option<Id>)>, Problem> {
        let module = self.modules[from].clone();
        let declaration = &module.declarations[index];
        let tokens = &module.tokens[declaration.tokens.clone()];
        let is_function = declaration.name.is_some_and(|at| module.tokens[at - 1].is("fn"));
        let locals = if is_function { scopes::locals(tokens) } else { vec![false; tokens.len()] };
        let (mut resolved, mut at) = (Vec::with_capacity(tokens.len()), 0);
        // A binding whose number only the engine knows is assigned like a missing one.
        let mut lacks_binding = false;
        while let Some(token) = tokens.get(at) {
            let mut end = at + 1;
            while is_at(tokens, end, "::") && end + 1 < tokens.len() {
                end += 2;
            }
            let before = |back: usize| at.checked_sub(back).map_or("", |at| &tokens[at].text);
            let is_binding = before(3) == "@" && matches!(before(2), "group" | "binding");
            let is_plain = locals[at]
                || declaration.kind == Kind::Directive
                || matches!(before(1), "." | "@")
                || declaration.kind == Kind::Struct && is_at(tokens, end, ":")
                || before(3) == "@"
                    && matches!(before(2), "builtin" | "interpolate" | "diagnostic");
            let path: Vec<String> =
                tokens[at..end].iter().step_by(2).map(|part| part.text.to_string()).collect();
            let target = match token.text.strip_prefix('#') {
                Some(name) if !name.is_empty() => Err(undefined(token, name)),
                _ if is_plain || !token.is_name() && token.quoted().is_none() => Ok(None),
                _ => self.target(from, token, &path, 0),
            };
            match target {
                Ok(Some(Target::Declaration(id))) => resolved.push((
                    Token { text: tokens[end - 1].text.clone(), ..token.clone() },
                    Some(id),
                )),
                Ok(Some(Target::Value(value))) => {
                    resolved.extend(token.replaced_by(&value).into_iter().map(|part| (part, None)))
                }
                Err(Problem { cause: Some(Cause::Define(_)), .. }) if is_binding => {
                    lacks_binding = true
                }
                Err(problem) if path.len() > 1 || !token.is_name() => return Err(problem),
                Err(problem) => {
                    // It may be a built-in that has an import's name.
                    self.unresolved.entry(token.text.clone()).or_insert(problem);
                    resolved.push((token.clone(), None));
                }
                Ok(None) if token.is("virtual") && is_at(tokens, end, "fn") => {}
                Ok(None) if is_plain || !token.is_name() => {
                    resolved.extend(tokens[at..end].iter().map(|token| (token.clone(), None)))
                }
                Ok(None) => match self.reading.value(&token.text) {
                    Some(value) => resolved.extend(self.substitute(from, token, &value)),
                    None => {
                        let is_free =
                            token.text.len() > 2 && !self.reading.files.request.modules.is_empty();
                        let pasted = is_free
                            .then(|| self.in_whole_imports(from, token, &mut Set::from([from])))
                            .flatten();
                        resolved.push((token.clone(), pasted.and_then(Target::id)));
                    }
                },
            }
            at = end;
        }
        if lacks_binding {
            drop_bindings(&mut resolved);
        }
        Ok(resolved)
    }

    /// A define's value may name a declaration.
    fn substitute(&mut self, from: usize, name: &Token, value: &str) -> Vec<(Token, Option<Id>)> {
        let resolve = |part: Token| {
            let target = self.target(from, &part, &[part.text.to_string()], 0).ok().flatten();
            (part, target.and_then(Target::id))
        };
        name.replaced_by(value).into_iter().map(resolve).collect()
    }

    fn write(self) -> Linked {
        let declaration = |(module, index): Id| &self.modules[module].declarations[index];
        let own_name =
            |id: Id| declaration(id).name.map(|at| self.modules[id.0].tokens[at].text.clone());
        // A declaration keeps its name unless that also means something else somewhere.
        let mut meanings: Map<Rc<str>, Set<Option<Id>>> = Map::new();
        for (token, id) in self.needed.values().flatten().filter(|(token, _)| token.is_name()) {
            meanings
                .entry(id.and_then(own_name).unwrap_or_else(|| token.text.clone()))
                .or_default()
                .insert(*id);
        }
        let name = |id: Id| {
            let name = own_name(id).unwrap_or_default();
            let is_fixed =
                matches!(declaration(id).kind, Kind::EntryPoint | Kind::Override) && id.0 == 0;
            let is_alone =
                self.modules.len() == 1 || meanings.get(&name).is_none_or(|all| all.len() == 1);
            if is_fixed || is_alone { name.to_string() } else { format!("{name}_in{}", id.0) }
        };
        let mut order: Vec<_> = self.needed.iter().collect();
        order.order_by_key(|(id, _)| declaration(**id).kind != Kind::Directive);
        let mut linked =
            Linked { text: String::new(), origins: Vec::new(), unresolved: Map::new() };
        for tokens in order.into_iter().map(|(_, tokens)| tokens) {
            for (index, (token, id)) in tokens.iter().enumerate() {
                if linked.origins.last() != Some(&(token.file, token.line)) {
                    linked.text += if linked.origins.is_empty() { "" } else { "\n" };
                    linked.origins.push((token.file, token.line));
                } else if token.is_spaced
                    || index == 0
                    || token.is_word() && tokens[index - 1].0.is_word()
                {
                    linked.text.push(' ');
                }
                match id {
                    Some(id) => linked.text += &name(*id),
                    None => linked.text += &token.text,
                }
            }
        }
        Linked { unresolved: self.unresolved, ..linked }
    }
}

impl Target {
    fn id(self) -> Option<Id> {
        if let Self::Declaration(id) = self { Some(id) } else { None }
    }
}

fn drop_bindings(resolved: &mut Vec<(Token, Option<Id>)>) {
    let tokens: Vec<Token> = resolved.iter().map(|(token, _)| token.clone()).collect();
    for at in (0..tokens.len()).rev() {
        if tokens[at].is("@")
            && (is_at(&tokens, at + 1, "group") || is_at(&tokens, at + 1, "binding"))
        {
            resolved.drain(at..after_attribute(&tokens, at).min(resolved.len()));
        }
    }
}
