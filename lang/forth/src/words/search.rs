//! The Search-Order word set, with vocabularies.

use crate::code::body::Op;
use crate::data::layout::WORD_LISTS;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::names::ListId;
use crate::system::state::{Forth, TRUE, WordSet, word};

const MAX_ORDER: usize = 16;

pub const SET: WordSet = WordSet {
    source: "
: forth-wordlist ( -- list ) WORD-LISTS ;
: forth ( -- ) forth-wordlist (vocabulary) ;
: root ( -- ) forth-wordlist 1+ (vocabulary) ;
: only ( -- ) -1 set-order ;
: seal ( -- ) get-order over >r 0 ?do drop loop r> 1 set-order ;",
    natives: &[
        word("wordlist", 0, 1, |f| f.dictionary.add_list().and_then(|list| f.push([identifier(list)]))),
        word("table", 0, 1, |f| {
            let list = f.dictionary.add_list()?;
            f.dictionary.lists[list.0 as usize].exact = true;
            f.push([identifier(list)])
        }),
        word("vocabulary", 0, 0, |f| {
            let (name, list) = (f.new_name()?, f.dictionary.add_list()?);
            f.dictionary.lists[list.0 as usize].name = Some(String::from_utf8_lossy(&name).into());
            let action = f.curried("vocabulary", identifier(list), "(vocabulary)")?;
            f.define_as(&name, action).map(drop)
        }),
        word("(vocabulary)", 1, 0, |f| {
            let list = f.pop_list()?;
            f.dictionary.scope.order.pop();
            add(f, list)
        }),
        word("get-order", 0, 4, |f| {
            let order = f.dictionary.scope.order.clone();
            order.iter().try_for_each(|&list| f.push([identifier(list)]))?;
            f.push([order.len() as u64])
        }),
        word("set-order", 4, 0, set_order),
        word(">order", 1, 0, |f| f.pop_list().and_then(|list| add(f, list))),
        word("also", 0, 0, |f| first(f).and_then(|list| add(f, list))),
        word("previous", 0, 0, |f| match &mut f.dictionary.scope.order {
            order if order.len() > 1 => Ok(_ = order.pop()),
            _ => Err(Throw::standard(code::ORDER_UNDERFLOW)),
        }),
        word("get-current", 0, 1, |f| f.push([identifier(f.dictionary.scope.current)])),
        word("set-current", 1, 0, |f| f.pop_list().map(|list| f.dictionary.scope.current = list)),
        word("definitions", 0, 0, |f| first(f).map(|list| f.dictionary.scope.current = list)),
        word("search-wordlist", 3, 2, |f| {
            let (list, name) = (f.pop_list()?, f.pop_string()?);
            let Some(word) = f.find_in(list, &name) else { return f.push([0]) };
            f.push_found(word)
        }),
        word("order", 0, 0, |f| {
            let (scope, lists) = (&f.dictionary.scope, &f.dictionary.lists);
            let name =
                |list: &ListId| format!("{} ", lists[list.0 as usize].name.as_deref().unwrap_or("???"));
            let order: String = scope.order.iter().rev().map(name).collect();
            f.print(format!("{order}    {}", name(&scope.current)).as_bytes())
        }),
    ],
    answers: &[
        ("wordlists", &[Op::Push(MAX_ORDER as u64)]),
        ("search-order", TRUE),
        ("search-order-ext", TRUE),
    ],
};

fn identifier(list: ListId) -> u64 {
    WORD_LISTS + u64::from(list.0)
}

/// The list that is searched first.
fn first(forth: &Forth) -> Result<ListId> {
    forth.dictionary.scope.order.last().copied().ok_or_else(|| Throw::standard(code::ORDER_UNDERFLOW))
}

fn add(forth: &mut Forth, list: ListId) -> Result {
    let order = &mut forth.dictionary.scope.order;
    if order.len() == MAX_ORDER {
        return Err(Throw::standard(code::ORDER_OVERFLOW));
    }
    order.push(list);
    Ok(())
}

fn set_order(forth: &mut Forth) -> Result {
    let mut order = match forth.pop()? {
        [u64::MAX] => vec![ListId::ROOT; 2],
        [count] if count > MAX_ORDER as u64 => return Err(Throw::standard(code::ORDER_OVERFLOW)),
        [count] => (0..count).map(|_| forth.pop_list()).collect::<Result<_>>()?,
    };
    order.reverse();
    forth.dictionary.scope.order = order;
    Ok(())
}
