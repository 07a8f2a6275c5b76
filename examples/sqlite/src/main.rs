//! Prices orders by Forth rules that live in an SQLite database, and can be changed while it runs.
//!
//! Start it with `cargo run -p lockstep-sqlite-example shop.db`, and type an order such as `tea 10`.
//! Then change a rule from another terminal, and type the order again:
//!
//! ```text
//! sqlite3 shop.db "UPDATE rules SET source = ': discount 50 percent ;' WHERE name = 'discount'"
//! ```

mod shop;

use std::path::Path;
use std::{env, io};

use shop::{Result, Shop};

fn main() -> Result<()> {
    let path =
        env::args_os().nth(1).ok_or("give the path of a database, which is made if it does not exist")?;
    let mut shop = Shop::open(Path::new(&path))?;
    for line in io::stdin().lines() {
        match price(&mut shop, &line?) {
            Ok(answer) => println!("{answer}"),
            Err(error) => eprintln!("{error}"),
        }
    }
    Ok(())
}

fn price(shop: &mut Shop, order: &str) -> Result<String> {
    let (product, quantity) =
        order.trim().split_once(' ').ok_or("type a product and a quantity, such as `tea 10`")?;
    let (cents, notes) = shop.quote(product, quantity.trim().parse()?)?;
    Ok([format!("{cents} cents")].into_iter().chain(notes).collect::<Vec<_>>().join(", "))
}
