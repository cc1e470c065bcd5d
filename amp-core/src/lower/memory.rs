//! Places in memory: elements of views and of tile memory, and large arrays.

use super::{Flow, Lowering, value::Value};
use crate::{
    ir::{self, Address, Constant, Location, MemoryId, Op, Space, Subscript, Type},
    syntax::{RecordKind, Shape},
};

/// The most that one array of a work-item may take: 16 MiB.
const MAX_LOCAL_WORDS: usize = 1 << 22;

#[derive(Clone)]
pub(super) struct Stored {
    pub(super) memory: MemoryId,
    pub(super) coordinates: Vec<ir::Value>,
    pub(super) subscripts: Vec<Subscript>,
    /// From where those lead.
    pub(super) word: u32,
    pub(super) shape: Shape,
    /// Where it was indexed.
    pub(super) location: Location,
    /// Whether other items or other views may reach it.
    pub(super) is_shared: bool,
    /// Whether nothing else refers to it, so that a variable can take it over.
    pub(super) is_temporary: bool,
    /// Whether it stands for a shared reference, and so may change once that has ended.
    pub(super) is_lent: bool,
}

impl Stored {
    pub(super) fn whole(memory: MemoryId, shape: Shape, location: Location) -> Self {
        let (coordinates, subscripts) = Default::default();
        Self {
            memory,
            coordinates,
            subscripts,
            word: 0,
            shape,
            location,
            is_shared: false,
            is_temporary: false,
            is_lent: false,
        }
    }

    pub(super) fn part(&self, offset: usize, shape: &Shape) -> Self {
        Self {
            word: self.word + offset as u32,
            shape: shape.clone(),
            is_temporary: false,
            ..self.clone()
        }
    }

    pub(super) fn field(&self, name: &str) -> Option<Self> {
        let (_, offset, shape) = self.shape.fields().find(|(field, ..)| *field == name)?;
        Some(self.part(offset, shape))
    }

    pub(super) fn element(&self, index: ir::Value) -> Option<Self> {
        let (shape, length) = match &self.shape {
            Shape::Array(shape, length) => (&**shape, *length),
            Shape::Record(RecordKind::Vector(_), fields) => (&fields[0].1, fields.len()),
            _ => return None,
        };
        let mut element = self.part(0, shape);
        element.subscripts.push(Subscript {
            index,
            length: length as u32,
            stride: 4 * shape.words() as u32,
        });
        Some(element)
    }
}

impl Lowering<'_> {
    pub(super) fn address(&mut self, stored: &Stored) -> Address {
        self.ir.address(stored.memory, &stored.coordinates, &stored.subscripts, stored.location)
    }

    pub(super) fn local_memory(&mut self, shape: Shape) -> Flow<Stored> {
        let words = shape.words();
        if words > MAX_LOCAL_WORDS {
            let (bytes, limit) = (words.saturating_mul(4), MAX_LOCAL_WORDS * 4);
            return self.unsupported(&format!(
                "hold an array of {bytes} bytes, which is over the limit of {limit}"
            ));
        }
        let memory = self.ir.memory("array", Space::Local, 4 * words as u32);
        Ok(Stored { is_temporary: true, ..Stored::whole(memory, shape, self.location) })
    }

    /// Makes a temporary array a variable.
    pub(super) fn adopt(&mut self, stored: Stored, name: &str) -> Stored {
        self.ir.name_memory(stored.memory, name);
        Stored { is_temporary: false, ..stored }
    }

    /// The type in which memory holds a scalar.
    fn stored_type(&self, shape: &Shape) -> Type {
        Some(self.scalar_type(shape)).filter(|&ty| ty != Type::Bool).unwrap_or(Type::U32)
    }

    /// The offsets and types of the scalars of `shape` that are in no large array.
    fn unpacked_scalars(&mut self, stored: &Stored) -> Flow<Vec<(u32, Type)>> {
        let mut scalars = Vec::new();
        self.assemble(&stored.shape, stored.word as usize, &mut |this, shape, offset| {
            if !shape.is_large_array() {
                scalars.push((4 * offset as u32, this.stored_type(shape)));
            }
            Ok(Value::UNIT)
        })?;
        Ok(scalars)
    }

    /// The `scalars` as constants, if they are at a constant place in a table.
    fn known_entry(&mut self, stored: &Stored, scalars: &[(u32, Type)]) -> Option<Vec<ir::Value>> {
        let Space::Table(bytes) = self.ir.kernel().memories[stored.memory.index()].space.clone()
        else {
            return None;
        };
        let offsets = stored.subscripts.iter().map(|Subscript { index, length, stride }| {
            let index = u32::try_from(self.known(*index)?.integer()).ok()?;
            (index < *length).then(|| index * stride)
        });
        let start = offsets.sum::<Option<u32>>()?;
        let constants = scalars.iter().map(|&(offset, ty)| {
            self.constant(Constant::from_le_bytes(ty, &bytes[(start + offset) as usize..]))
        });
        Some(constants.collect())
    }

    /// With `lends`, large arrays in it are not copied.
    pub(super) fn load(&mut self, stored: &Stored, lends: bool) -> Flow {
        let scalars = self.unpacked_scalars(stored)?;
        let loaded = self.known_entry(stored, &scalars).unwrap_or_else(|| {
            let address = self.address(stored);
            self.ir.load(&address, &scalars)
        });
        let mut loaded = loaded.into_iter();
        self.assemble(&stored.shape, 0, &mut |this, shape, offset| {
            if shape.is_large_array() {
                let array = Stored { is_lent: true, ..stored.part(offset, shape) };
                return if lends { Ok(array) } else { this.copy_of(array) }.map(Value::Stored);
            }
            let scalar = loaded.next().expect("one was loaded for each");
            Ok(if *shape == Shape::Scalar(Type::Bool) {
                this.with(Op::Ne, scalar, 0)
            } else {
                scalar
            }
            .into())
        })
    }

    /// A temporary with the elements of a large array.
    pub(super) fn copy_of(&mut self, array: Stored) -> Flow<Stored> {
        let copy = self.local_memory(array.shape.clone())?;
        self.store(&copy, Value::Stored(array)).map(|()| copy)
    }

    pub(super) fn store(&mut self, stored: &Stored, value: Value) -> Flow<()> {
        let mut scalars = Vec::new();
        self.store_parts(stored, value, &mut scalars)?;
        let address = self.address(stored);
        self.ir.store(&address, &scalars);
        Ok(())
    }

    /// Copies the large arrays in `value`, and adds its other scalars to `scalars`.
    fn store_parts(
        &mut self,
        to: &Stored,
        value: Value,
        scalars: &mut Vec<(u32, ir::Value)>,
    ) -> Flow<()> {
        let value = self.referent(value)?;
        if let Value::Unknown(_) = value {
            return Ok(());
        }
        if let Shape::Array(_, length) = to.shape {
            self.require_length(&value, length)?;
        }
        match (&to.shape, value) {
            (Shape::Array(_, length), Value::Stored(from)) => {
                self.count_to(*length, |this, index| {
                    let [from, to] =
                        [&from, to].map(|array| array.element(index).expect("both are arrays"));
                    let element = this.load(&from, true)?;
                    this.store(&to, element)
                })
            }
            (Shape::Array(shape, _), array) => {
                (0..).zip(self.elements(array)?).try_for_each(|(k, element)| {
                    self.store_parts(&to.part(k * shape.words(), shape), element, scalars)
                })
            }
            (Shape::Record(..), record) => {
                to.shape.fields().try_for_each(|(name, offset, shape)| {
                    let field = self.field_of(&record, name)?;
                    self.store_parts(&to.part(offset, shape), field, scalars)
                })
            }
            (shape, scalar) => {
                let scalar = self.scalar(scalar)?;
                scalars.push((4 * to.word, self.cast(scalar, self.stored_type(shape))));
                Ok(())
            }
        }
    }
}
