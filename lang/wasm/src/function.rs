//! Functions. Each operator is validated and then translated as it is read, so a body is gone through once.

use lockstep_bytecode::{BuildError, Opcode, Program};
use wasmparser::{
    FrameKind, FrameStack, FuncValidator, FunctionBody, Operator, ValidatorResources, VisitOperator,
};

use crate::writer::Writer;
use crate::{Error, Locate};

type Validator = FuncValidator<ValidatorResources>;

impl Writer<'_> {
    /// Writes the procedure that stands for an imported function, so that it is called like any other.
    pub fn import(&mut self, import: u32, name: String) {
        let signature = self.begin(import, name);
        self.emit_with(Opcode::Host, import).called(signature).emit(Opcode::Ret);
    }

    pub fn function(
        &mut self,
        validator: &mut Validator,
        body: &FunctionBody<'_>,
        name: String,
        mut locate: Option<&mut Locate<'_>>,
    ) -> Result<(), Error> {
        let (number, mut operators) = ((validator.index() - self.module.imported_functions) as usize, 0..);
        if let Some(locate) = &mut locate {
            self.code.locate(locate(number, None));
        }
        let mut reader = body.get_binary_reader();
        self.code.originate(reader.original_position() as u32);
        let signature = self.begin(validator.index(), name);
        validator.read_locals(&mut reader)?;
        if let locals @ 1.. = validator.len_locals() - self.height {
            self.origin = reader.original_position() as u32;
            self.traced().emit_with(Opcode::Zeros, locals);
        }
        self.open_function(signature);

        let mut visitor = Visitor { validator, writer: self, frame: Some(FrameKind::Block) };
        while !reader.eof() {
            visitor.writer.origin = reader.original_position() as u32;
            if let Some(locate) = &mut locate {
                visitor.writer.code.locate(locate(number, operators.next()));
            }
            reader.visit_operator(&mut visitor)??;
        }
        reader.finish_expression(&visitor)?;
        if self.code.size() > Program::MAX_CODE { Err(BuildError::TooLarge.into()) } else { Ok(()) }
    }

    /// Starts a function's procedure, and gives its signature.
    fn begin(&mut self, function: u32, name: String) -> u32 {
        let signature = self.module.functions[function as usize];
        self.code.name(name).bind(self.entries[function as usize]);
        (self.height, self.unreachable) = (self.arity(signature).0, None);
        self.emit_with(Opcode::Proc, signature);
        signature
    }
}

struct Visitor<'a, 'b> {
    validator: &'a mut Validator,
    writer: &'a mut Writer<'b>,
    /// The kind of the innermost block, which the reader asks for before every operator.
    frame: Option<FrameKind>,
}

impl FrameStack for Visitor<'_, '_> {
    fn current_frame(&self) -> Option<FrameKind> {
        self.frame
    }
}

macro_rules! validate_then_translate {
    ($(@$proposal:ident $operator:ident $({ $($field:ident: $type:ty),* })? => $visit:ident ($($arity:tt)*))*) => {$(
        fn $visit(&mut self $($(, $field: $type)*)?) -> Self::Output {
            self.validator.visitor(self.writer.origin.into()).$visit($($($field.clone()),*)?)?;
            let operator = Operator::$operator $({ $($field),* })?;
            if let Operator::Block { .. } | Operator::Loop { .. } | Operator::If { .. } | Operator::Else | Operator::End = operator {
                self.frame = self.validator.get_control_frame(0).map(|frame| frame.kind);
            }
            self.writer.operator(&operator)
        }
    )*};
}

impl<'a> VisitOperator<'a> for Visitor<'_, '_> {
    type Output = wasmparser::Result<()>;

    wasmparser::for_each_visit_operator!(validate_then_translate);
}
