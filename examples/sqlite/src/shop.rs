//! A shop that prices orders by Forth rules from its database.

use std::error::Error;
use std::path::Path;
use std::sync::{Arc, Mutex};

use lockstep::{Language, Source, Vm};
use rusqlite::Connection;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A rule that runs longer than this is taken to be stuck.
const FUEL: u64 = 1_000_000;

/// What the host words read and write.
#[derive(Default)]
struct Order {
    price: i64,
    quantity: i64,
    notes: Vec<String>,
}

pub struct Shop {
    database: Connection,
    vm: Vm,
    order: Arc<Mutex<Order>>,
    /// The name and source of each rule that the VM holds, in the order of loading.
    loaded: Vec<(String, String)>,
}

impl Shop {
    /// Opens a database, and fills it if it is new.
    pub fn open(path: &Path) -> Result<Shop> {
        let database = Connection::open(path)?;
        if !database.table_exists(None, "rules")? {
            database.execute_batch(include_str!("shop.sql"))?;
        }
        let order = Arc::<Mutex<Order>>::default();
        let [for_price, for_quantity, for_note] = [(); 3].map(|()| order.clone());
        let mut vm = Vm::builder()
            .function("price", move || for_price.lock().unwrap().price)
            .function("quantity", move || for_quantity.lock().unwrap().quantity)
            .function("note", move |text: String| for_note.lock().unwrap().notes.push(text))
            .load(Source::new(Language::Forth, ""))?;
        vm.run()?;
        Ok(Shop { database, vm, order, loaded: Vec::new() })
    }

    /// The total in cents, and whatever the rules noted, by the rules as they are now.
    pub fn quote(&mut self, product: &str, quantity: i64) -> Result<(i64, Vec<String>)> {
        self.refresh()?;
        let price =
            self.database.query_row("SELECT cents FROM products WHERE name = ?", [product], |row| row.get(0));
        let price = price.map_err(|error| format!("no price for `{product}`: {error}"))?;
        *self.order.lock().unwrap() = Order { price, quantity, notes: Vec::new() };
        self.vm.set_fuel(Some(FUEL));
        let total = self.vm.call("total", &[])?.get()?;
        Ok((total, self.order.lock().unwrap().notes.clone()))
    }

    /// Loads the first rule that has changed, and all after it: a Forth word keeps calling the definitions that
    /// it was compiled with. Earlier rules, and the variables that they define, stay as they are.
    fn refresh(&mut self) -> Result<()> {
        let mut query = self.database.prepare_cached("SELECT name, source FROM rules ORDER BY position")?;
        let rules = query.query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let rules: Vec<(String, String)> = rules.collect::<rusqlite::Result<_>>()?;
        let unchanged = rules.iter().zip(&self.loaded).take_while(|(rule, loaded)| rule == loaded).count();
        self.loaded.truncate(unchanged);
        for (name, source) in rules.into_iter().skip(unchanged) {
            self.vm.set_fuel(Some(FUEL));
            self.vm.extend(Source::new(Language::Forth, source.as_str()).named(format!("rule {name}")))?;
            self.loaded.push((name, source));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_running_shop_follows_changes_to_its_rules() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("shop.db");
        let mut shop = Shop::open(&path)?;
        assert_eq!(shop.quote("tea", 2)?, (600, vec!["small order".into()]));
        assert_eq!(shop.quote("tea", 10)?, (2700, vec![]));

        let editor = Connection::open(&path)?;
        let set_discount =
            |source: &str| editor.execute("UPDATE rules SET source = ? WHERE name = 'discount'", [source]);
        set_discount(": discount 75 percent ;")?;
        assert_eq!(shop.quote("tea", 10)?.0, 2250);

        set_discount(": discount 75 precent ;")?;
        let error = shop.quote("tea", 10).unwrap_err().to_string();
        assert!(error.starts_with("rule discount:1:15") && error.contains("precent"), "{error}");
        set_discount(": discount begin again ;")?;
        assert_eq!(shop.quote("tea", 10).unwrap_err().to_string(), "out of fuel");

        set_discount(": discount 100 - ;")?;
        assert_eq!(shop.quote("cake", 10)?.0, 4400);
        Ok(())
    }
}
