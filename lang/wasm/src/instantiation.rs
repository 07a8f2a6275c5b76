//! The root of the program, which does what instantiation does before the start function.

use lockstep_bytecode::Opcode::*;
use lockstep_bytecode::{Complaint, Limits, PAGE, TOKEN_BASE, Table};
use wasmparser::{ConstExpr, DataKind, Element, ElementItems, ElementKind, Operator, Result};

use crate::writer::Writer;

impl Writer<'_> {
    pub fn instantiation(&mut self) -> Result<()> {
        let module = self.module;
        self.code.name("<instantiation>");
        self.first_pages();
        for (cell, value) in &module.initialisers {
            self.expression(value)?.emit_with(Store, *cell);
        }
        for element in &module.elements {
            self.element_segment(element)?;
        }
        for (blob, data) in (0..).zip(&module.data) {
            self.program.blobs.push(data.data.into());
            if let DataKind::Active { offset_expr, .. } = &data.kind {
                self.origin = data.range.start as u32;
                self.expression(offset_expr)?.integer(0).integer(data.data.len() as i64);
                self.fallible(MemInit, blob).emit_with(BlobDrop, blob);
            }
        }
        self.emit(Halt);
        Ok(())
    }

    /// A program declares what memory it can, and grows to the rest.
    fn first_pages(&mut self) {
        let declared = self.module.pages.min(u64::from(Limits::MAX.memory) / PAGE);
        self.program.limits.memory = (declared * PAGE) as u32;
        if let rest @ 1.. = self.module.pages - declared {
            let grown = self.code.label();
            self.integer(rest as i64).emit(MemGrow).integer(-1).emit(Ne).jump(Jnz, grown);
            self.trap(Complaint::OutOfMemory);
            self.bind(grown);
        }
    }

    /// Makes a table of a segment, and copies an active one to where it belongs.
    fn element_segment(&mut self, element: &Element<'_>) -> Result<()> {
        let table = self.program.tables.len() as u32;
        let mut cells = Vec::new();
        self.origin = element.range.start as u32;
        match element.items.clone() {
            ElementItems::Functions(functions) => {
                for function in functions {
                    cells.push(TOKEN_BASE + u64::from(function?));
                }
            }
            ElementItems::Expressions(_, values) => {
                for (index, value) in (0..).zip(values) {
                    self.integer(index).expression(&value?)?.emit_with(TabSet, table);
                    cells.push(0);
                }
            }
        }
        let size = cells.len() as u32;
        self.program.tables.push(Table { size, most: size, cells });
        if let ElementKind::Active { table_index, offset_expr } = &element.kind {
            self.expression(offset_expr)?.integer(0).integer(size.into());
            self.copy_cells(table_index.unwrap_or(0), table);
        }
        if !matches!(element.kind, ElementKind::Passive) {
            self.emit_with(TabDrop, table);
        }
        Ok(())
    }

    fn expression(&mut self, expression: &ConstExpr<'_>) -> Result<&mut Self> {
        for operator in expression.get_operators_reader() {
            match operator? {
                Operator::End => {}
                operator => self.operator(&operator)?,
            }
        }
        Ok(self)
    }
}
