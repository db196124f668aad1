//! `GRANT` and `SEIZE` (Z.200 12.2).
//!
//! A modulion can grant only what it has not seized, and seize only what it has not granted. So one pass
//! outwards makes all grants, and one pass inwards all seizes.

use rc3502_source::{Diagnostic, Span, Symbol, nearest};

use super::Checker;
use super::reaches::{Link, Meaning, ReachId, SetSite, Source};
use crate::syntax::ast::{ModeKind, ModulionKind, Name, Renaming, StatementKind};

const MAX_LINKS: usize = 5_000_000;

impl<'a> Checker<'a> {
    /// Makes a name string directly visible in a reach.
    pub(super) fn link(&mut self, reach: ReachId, symbol: Symbol, new: Link) {
        if self.links > MAX_LINKS {
            return;
        }
        let old = self.reaches[reach.0].links.get(&symbol).copied();
        if let Some(old) = old
            && let Some((first, second)) = old.real.zip(new.real).filter(|(first, second)| first != second)
        {
            let [first, second] = [first, second].map(|id| self.definitions[id.0].name.span);
            let name = self.names.text(symbol);
            let error = if (old.span, new.span) == (first, second) {
                Diagnostic::error(second, format!("`{name}` is defined twice")).related(first, "first here")
            } else {
                Diagnostic::error(new.span.max(old.span), format!("`{name}` would have two meanings here"))
                    .related(first, "this one")
                    .related(second, "and this one")
                    .hint("a prefix keeps equal names apart, as in `GRANT x PREFIXED m`")
            };
            return self.report(error);
        }
        let merged = old.map_or(new, |old| Link {
            real: old.real.or(new.real),
            quasi: old.quasi.or(new.quasi),
            granters: [
                old.granters[0].or(new.granters[0]),
                old.granters[1].or(old.granters[0].and(new.granters[0])),
            ],
            span: old.span,
        });
        if old.is_some()
            && let Some(real) = merged.real
        {
            self.counterparts.extend(merged.quasi.into_iter().chain(new.quasi).map(|quasi| (quasi, real)));
        }
        self.reaches[reach.0].links.insert(symbol, merged);
        self.links += 1;
        let owner = new.definition();
        for &mode in self.definitions[owner.0].sets.clone().iter() {
            let ModeKind::Set(elements) = &mode.kind else { continue };
            self.links += elements.len();
            for (element, _) in elements {
                self.reaches[reach.0].sets.entry(element.symbol).or_default().push(SetSite { mode, owner });
                self.all_sets.insert(element.symbol, SetSite { mode, owner });
            }
        }
        if self.links > MAX_LINKS {
            self.error(new.span, format!("the program makes names visible more than {MAX_LINKS} times"));
        }
    }

    /// Carries out the visibility statements of the modulions in a block.
    pub(super) fn bind(&mut self, block: ReachId) {
        self.grant_within(block);
        self.seize_within(block);
    }

    fn renamings(&self, reach: ReachId, grants: bool) -> Vec<&'a Renaming> {
        let statements = self.reaches[reach.0].modulion.into_iter().flat_map(|(modulion, _)| &modulion.body);
        let lists = statements.filter_map(|statement| match &statement.kind {
            StatementKind::Grant(renamings) if grants => Some(renamings),
            StatementKind::Seize(renamings) if !grants => Some(renamings),
            _ => None,
        });
        lists.flatten().collect()
    }

    /// The links of a reach in the order of the text, so that diagnostics do not depend on hashing.
    fn sorted_links(&self, reach: ReachId) -> Vec<(Symbol, Link)> {
        let mut links: Vec<_> = self
            .inherited(reach)
            .flat_map(|reach| &reach.links)
            .map(|(&symbol, &link)| (symbol, link))
            .collect();
        links.sort_by_key(|&(symbol, _)| symbol);
        links.dedup_by_key(|&mut (symbol, _)| symbol);
        links
    }

    fn with_prefix(&mut self, prefix: Option<Symbol>, name: &str) -> Symbol {
        match prefix {
            Some(prefix) => self.names.intern(&format!("{}!{name}", self.names.text(prefix))),
            None => self.names.intern(name),
        }
    }

    /// The old and the new name string of each name that a clause covers in `origin`.
    fn covered(&mut self, renaming: &Renaming, origin: ReachId) -> Vec<(Symbol, Symbol)> {
        let postfixes: Vec<String> = match renaming.name {
            _ if self.links > MAX_LINKS => Vec::new(),
            Some(name) => vec![self.names.text(name.symbol).to_owned()],
            None => {
                let prefix = renaming.old.map_or(String::new(), |old| format!("{}!", self.names.text(old)));
                let links = self.sorted_links(origin);
                self.links += links.len();
                links
                    .iter()
                    .filter_map(|&(symbol, _)| {
                        self.names.text(symbol).strip_prefix(&prefix).map(str::to_owned)
                    })
                    .collect()
            }
        };
        if self.links > MAX_LINKS && !postfixes.is_empty() {
            self.error(renaming.span, format!("the program makes names visible more than {MAX_LINKS} times"));
        }
        postfixes
            .iter()
            .map(|postfix| (self.with_prefix(renaming.old, postfix), self.with_prefix(renaming.new, postfix)))
            .collect()
    }

    fn grant_within(&mut self, reach: ReachId) {
        let children = self.reaches[reach.0].children.clone();
        for &child in &children {
            let mut context = self.reaches[child.0].context;
            while let Some(current) = context {
                self.grant_within(current);
                context = self.reaches[current.0].context;
            }
            self.grant_within(child);
        }
        self.pair_bodies(&children);
        for child in children {
            for renaming in self.renamings(child, true) {
                self.grant(renaming, child, reach);
            }
        }
    }

    /// Lets each module body and its module spec see each other's definitions.
    fn pair_bodies(&mut self, children: &[ReachId]) {
        let of_kind = |kind| {
            let all = children.iter().filter_map(|&child| {
                self.reaches[child.0].modulion.map(|(modulion, label)| (child, modulion, label))
            });
            all.filter(move |(_, modulion, _)| modulion.kind == kind)
        };
        let specs: rustc_hash::FxHashMap<_, _> = of_kind(ModulionKind::Spec)
            .map(|(child, modulion, label)| (label.map(|label| label.symbol), (child, modulion)))
            .collect();
        for (body, modulion, label) in of_kind(ModulionKind::Body).collect::<Vec<_>>() {
            let found = label
                .and_then(|label| specs.get(&Some(label.symbol)))
                .filter(|(_, spec)| spec.is_region == modulion.is_region);
            let Some(&(spec, _)) = found else {
                let word = if modulion.is_region { "REGION" } else { "MODULE" };
                self.error(
                    modulion.heading,
                    format!("this body has no `{word} SPEC` with the same label beside it"),
                );
                continue;
            };
            (self.reaches[body.0].partner, self.reaches[spec.0].partner) = (Some(spec), Some(body));
            for (symbol, link) in self.sorted_links(spec) {
                self.link(body, symbol, Link { granters: [None; 2], ..link });
                if let Some(merged) = self.visible(body, symbol) {
                    self.reaches[spec.0].links.entry(symbol).and_modify(|link| link.real = merged.real);
                }
            }
        }
    }

    fn grant(&mut self, renaming: &'a Renaming, from: ReachId, to: ReachId) {
        let is_region = self.reaches[from.0].modulion.is_some_and(|(modulion, _)| modulion.is_region);
        for (old, new) in self.covered(renaming, from) {
            let Some(link) = self.visible(from, old) else {
                if !self.reaches[from.0].sets.contains_key(&old) {
                    self.missing(
                        renaming.span,
                        old,
                        from,
                        "is neither defined in this modulion nor granted to it",
                    );
                }
                continue;
            };
            if is_region {
                for id in link.real.into_iter().chain(link.quasi) {
                    self.definitions[id.0].is_critical = true;
                }
                self.reaches[from.0].regional_grants.push((link.definition(), renaming.span));
            }
            if let Some(fields) = &renaming.forbid {
                self.forbid(link, fields, from, renaming.span);
            }
            self.link(to, new, Link { granters: [Some(from), None], span: renaming.span, ..link });
        }
    }

    fn forbid(&mut self, link: Link, fields: &'a [Name], from: ReachId, span: Span) {
        let id = link.definition();
        let definition = &self.definitions[id.0];
        if matches!(definition.source, Source::Mode { is_new: true, .. }) && definition.reach == from {
            self.forbidden.insert(id.0 as u32, (from, fields));
        } else {
            self.error(span, "`FORBID` needs a newmode that this modulion defines");
        }
    }

    fn missing(&mut self, span: Span, symbol: Symbol, reach: ReachId, complaint: &str) {
        let name = self.names.text(symbol);
        let mut error = Diagnostic::error(span, format!("`{name}` {complaint}"));
        if !self.diagnostics.is_full() {
            let candidates = self
                .inherited(reach)
                .flat_map(|reach| reach.links.keys())
                .map(|&symbol| self.names.text(symbol));
            error = error.did_you_mean(nearest(name, candidates));
            if let Some(hidden) = self
                .definitions
                .iter()
                .find(|definition| definition.name.symbol == symbol && !definition.is_quasi)
            {
                error = error.related(hidden.name.span, "one is defined here, but is not visible there");
            }
        }
        self.report(error);
    }

    fn seize_within(&mut self, reach: ReachId) {
        let children = self.reaches[reach.0].children.clone();
        for &child in &children {
            self.seize_in_contexts(self.reaches[child.0].context);
            for renaming in self.renamings(child, false) {
                self.seize(renaming, reach, child);
            }
        }
        for &child in &children {
            if let Some(body) = self.reaches[child.0].partner.filter(|_| self.reaches[child.0].is_quasi) {
                for (symbol, link) in self.sorted_links(child) {
                    self.link(body, symbol, Link { granters: [None; 2], ..link });
                }
            }
        }
        children.into_iter().for_each(|child| self.seize_within(child));
    }

    fn seize_in_contexts(&mut self, innermost: Option<ReachId>) {
        let contexts: Vec<ReachId> =
            std::iter::successors(innermost, |context| self.reaches[context.0].context).collect();
        for context in contexts.into_iter().rev() {
            let outer = self.reaches[context.0].context;
            for renaming in self.renamings(context, false) {
                match outer {
                    Some(outer) => self.seize(renaming, outer, context),
                    None => {
                        self.error(renaming.span, "the outermost context has nothing around it to seize from")
                    }
                }
            }
            self.seize_within(context);
        }
    }

    fn seize(&mut self, renaming: &Renaming, from: ReachId, to: ReachId) {
        let (context, partner) =
            (self.reaches[to.0].context.filter(|&context| context != from), self.reaches[to.0].partner);
        for (old, new) in self.covered(renaming, context.unwrap_or(from)) {
            let is_own = |link: &Link| {
                link.granters.iter().flatten().any(|&granter| granter == to || Some(granter) == partner)
            };
            let found = self.visible(from, old);
            let is_label = |link: &Link| {
                self.reaches[to.0]
                    .modulion
                    .and_then(|(_, label)| label)
                    .is_some_and(|label| label.span == link.span)
            };
            if renaming.name.is_none()
                && found
                    .is_some_and(|link| is_own(&link) || is_label(&link) && self.visible(to, new).is_some())
            {
                continue;
            }
            let promised = context.and_then(|context| self.visible(context, old));
            match found {
                Some(link) if is_own(&link) => {
                    self.error(renaming.span, "a modulion cannot seize what it grants itself")
                }
                Some(link) => {
                    self.counterparts.extend(promised.and_then(|promised| promised.quasi).zip(link.real));
                    // The quasi definition has done its work where it met the real one.
                    self.link(
                        to,
                        new,
                        Link {
                            quasi: link.quasi.filter(|_| link.real.is_none()),
                            granters: [None; 2],
                            span: renaming.span,
                            ..link
                        },
                    );
                }
                None if self.inherited(from).any(|reach| reach.sets.contains_key(&old)) => {
                    let sites = self.inherited(from).find_map(|reach| reach.sets.get(&old)).cloned();
                    self.reaches[to.0].sets.entry(new).or_default().extend(sites.into_iter().flatten());
                }
                None => {
                    let complaint = if promised.is_some() {
                        "is in the context, but nothing around this modulion defines it"
                    } else {
                        "is not visible around this modulion"
                    };
                    self.missing(renaming.span, old, from, complaint);
                    if self.visible(to, new).is_none() {
                        self.within(to, |this| {
                            this.define(
                                Name { symbol: new, span: renaming.span },
                                renaming.span,
                                Meaning::Broken,
                            )
                        });
                    }
                }
            }
        }
    }
}
