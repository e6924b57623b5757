//! Functions that give each row the next value of a sequence: random numbers and ids.
//!
//! With a seed, the sequence is the one that Spark gives its first partition.
//!
//! A sequence has a state, which a scalar function cannot have: planners and the optimiser copy
//! expressions, and evaluate them for only some rows. So a call is planned as a placeholder, a
//! [`RowSequence`]. `bind/relation/sequence.rs` replaces it by a column, which the same
//! `RowSequence` fills as a window function, once for each row.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use arrow_array::ArrayRef;
use arrow_schema::{DataType, Field, FieldRef};
use datafusion::common::{ScalarValue, plan_err};
use datafusion::error::Result as DataFusionResult;
use datafusion::logical_expr::function::{PartitionEvaluatorArgs, WindowUDFFieldArgs};
use datafusion::logical_expr::{
    ColumnarValue, Expr, PartitionEvaluator, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility, WindowFunctionDefinition, WindowUDFImpl,
};
use siphasher::sip128::SipHasher24;

use super::FunctionTable;
use super::murmur::murmur3;
use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

pub const FUNCTIONS: FunctionTable = &[
    ("rand random", |call| draw(&call, 0, Kind::Uniform)),
    ("randn", |call| draw(&call, 0, Kind::Gaussian)),
    ("uniform", uniform),
    ("randstr", random_text),
    ("shuffle", shuffle),
    ("uuid", uuid),
    ("monotonically_increasing_id", row_index),
];

/// Plans a random value. The call's last argument, at `seed_index`, is an optional seed.
fn draw(call: &Call, seed_index: usize, kind: Kind) -> Result<TypedExpr> {
    let call = call.clone().check_arg_count(seed_index, seed_index + 1)?;
    let seed = match call.args.get(seed_index) {
        None => Seed::Fresh(fresh_bits(), fresh_bits()),
        Some(seed) if matches!(seed.data_type, Int | Long | Null) => {
            call.literal_arg(seed_index, TypedExpr::literal)?;
            Seed::Given(seed.literal_integer().unwrap_or(0))
        }
        Some(_) => return Err(call.type_mismatch()),
    };
    Ok(RowSequence::placeholder(kind, seed))
}

/// Bits that differ in each call, and in each run.
fn fresh_bits() -> u64 {
    RandomState::new().hash_one(())
}

/// `uniform(min, max, seed)` gives an integer if both limits are integers.
fn uniform(call: Call) -> Result<TypedExpr> {
    let fraction = draw(&call, 2, Kind::Uniform)?;
    let return_type = match (call.arg_type(0), call.arg_type(1)) {
        (Null, _) | (_, Null) => Double,
        (a, b) if !a.is_number() || !b.is_number() => return Err(call.type_mismatch()),
        (integer, other) | (other, integer) if integer.is_integer() && !other.is_integer() => other,
        (a, b) => a.wider_type(&b).unwrap_or(Double),
    };
    let args = [call.args[0].clone(), call.args[1].clone(), fraction];
    let call = Call::new("uniform", args).coerce(&[Double, Double, Double])?;
    let scaled = call.map_rows(Double, |row| {
        (row.float(0) + (row.float(1) - row.float(0)) * row.float(2)).into()
    })?;
    scaled.cast(&return_type)
}

/// `randstr(length, seed)`.
fn random_text(call: Call) -> Result<TypedExpr> {
    let length = call.literal_arg(0, TypedExpr::literal_integer)?;
    let length = u16::try_from(length)
        .map_err(|_| Error::usage("argument 1 of randstr must be from 0 to 65535"))?;
    draw(&call, 1, Kind::Alphanumeric(length))
}

/// Spark's order for a seed comes from another generator, so a seed is not accepted.
fn shuffle(call: Call) -> Result<TypedExpr> {
    let data_type = call.arg_type(0);
    if !data_type.is_array() {
        return Err(call.type_mismatch());
    }
    let fraction = draw(&call, 1, Kind::Uniform)?;
    let [array] = call.into_args()?;
    Call::new("shuffle", [array, fraction]).map_rows(data_type, |row| {
        let mut random = XorShift::new(row.float(1).to_bits() as i64);
        let mut elements = row.list(0);
        for count in (2..=elements.len()).rev() {
            elements.swap(count - 1, (random.uniform() * count as f64) as usize);
        }
        SqlValue::List(elements)
    })
}

fn uuid(call: Call) -> Result<TypedExpr> {
    draw(&call.check_arg_count(0, 0)?, 0, Kind::Uuid)
}

fn row_index(call: Call) -> Result<TypedExpr> {
    call.check_arg_count(0, 0)?;
    Ok(RowSequence::placeholder(Kind::RowIndex, Seed::Given(0)))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Kind {
    Uniform,
    Gaussian,
    /// Letters and digits, of this length.
    Alphanumeric(u16),
    Uuid,
    RowIndex,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Seed {
    Given(i64),
    /// Chosen when the call is planned. A UUID needs all 128 bits.
    Fresh(u64, u64),
}

/// One sequence of values, as a placeholder and as the window function that takes its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RowSequence {
    kind: Kind,
    seed: Seed,
    signature: Signature,
}

impl RowSequence {
    fn placeholder(kind: Kind, seed: Seed) -> TypedExpr {
        let sequence = Self {
            kind,
            seed,
            signature: Signature::nullary(Volatility::Volatile),
        };
        let data_type = sequence.data_type();
        TypedExpr::new(ScalarUDF::from(sequence).call(Vec::new()), data_type)
    }

    /// The sequence, if `expr` is a placeholder.
    pub fn in_placeholder(expr: &Expr) -> Option<&Self> {
        let Expr::ScalarFunction(call) = expr else {
            return None;
        };
        call.func.inner().downcast_ref()
    }

    /// The sequence, if `expr` is the window function that fills its column.
    pub fn in_window(expr: &Expr) -> Option<&Self> {
        match expr {
            Expr::Alias(alias) => Self::in_window(&alias.expr),
            Expr::WindowFunction(call) => match &call.fun {
                WindowFunctionDefinition::WindowUDF(function) => function.inner().downcast_ref(),
                WindowFunctionDefinition::AggregateUDF(_) => None,
            },
            _ => None,
        }
    }

    /// Whether the query asks for the same values in every run.
    pub fn is_repeatable(&self) -> bool {
        matches!(self.seed, Seed::Given(_))
    }

    fn data_type(&self) -> SparkType {
        match self.kind {
            Kind::Uniform | Kind::Gaussian => Double,
            Kind::Alphanumeric(_) | Kind::Uuid => Text,
            Kind::RowIndex => Long,
        }
    }
}

impl ScalarUDFImpl for RowSequence {
    fn name(&self) -> &str {
        "row_sequence"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> DataFusionResult<DataType> {
        Ok(self.data_type().to_arrow())
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> DataFusionResult<ColumnarValue> {
        plan_err!("a random value or an id is not supported here: select it in a subquery")
    }
}

impl WindowUDFImpl for RowSequence {
    fn name(&self) -> &str {
        "row_sequence"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn field(&self, args: WindowUDFFieldArgs) -> DataFusionResult<FieldRef> {
        Ok(Field::new(args.name(), self.data_type().to_arrow(), false).into())
    }

    fn partition_evaluator(
        &self,
        _: PartitionEvaluatorArgs,
    ) -> DataFusionResult<Box<dyn PartitionEvaluator>> {
        let (low, high) = match self.seed {
            Seed::Given(seed) => (seed as u64, 0),
            Seed::Fresh(low, high) => (low, high),
        };
        Ok(Box::new(SequenceState {
            kind: self.kind,
            next_row: 0,
            random: XorShift::new(low as i64),
            uuid_hasher: SipHasher24::new_with_keys(low, high),
        }))
    }
}

#[derive(Debug)]
struct SequenceState {
    kind: Kind,
    next_row: i64,
    random: XorShift,
    uuid_hasher: SipHasher24,
}

impl SequenceState {
    fn next(&mut self) -> ScalarValue {
        let row = self.next_row;
        self.next_row += 1;
        match self.kind {
            Kind::Uniform => self.random.uniform().into(),
            Kind::Gaussian => self.random.gaussian().into(),
            Kind::Alphanumeric(length) => {
                let characters = (0..length).map(|_| self.random.alphanumeric());
                characters.collect::<String>().into()
            }
            Kind::Uuid => format_uuid(self.uuid_hasher.hash(&row.to_le_bytes()).into()).into(),
            Kind::RowIndex => row.into(),
        }
    }
}

impl PartitionEvaluator for SequenceState {
    fn evaluate(&mut self, _: &[ArrayRef], _: &Range<usize>) -> DataFusionResult<ScalarValue> {
        Ok(self.next())
    }

    fn supports_bounded_execution(&self) -> bool {
        true
    }

    fn is_causal(&self) -> bool {
        true
    }
}

/// Writes random `bits` as a UUID of version 4.
fn format_uuid(bits: u128) -> String {
    const FIXED_BITS: u128 = 0xF000_C000 << 48;
    const VERSION_AND_VARIANT: u128 = 0x4000_8000 << 48;
    let mut text = format!("{:032x}", bits & !FIXED_BITS | VERSION_AND_VARIANT);
    for position in [20, 16, 12, 8] {
        text.insert(position, '-');
    }
    text
}

/// Spark's `XORShiftRandom`, with the methods that it inherits from `java.util.Random`.
#[derive(Debug)]
struct XorShift {
    state: u64,
    /// Gaussian values are made in pairs.
    spare_gaussian: Option<f64>,
}

impl XorShift {
    fn new(seed: i64) -> Self {
        /// Scala's `MurmurHash3.arraySeed`.
        const ARRAY_SEED: u32 = 0x3c07_4a61;
        let low = murmur3(&seed.to_be_bytes(), ARRAY_SEED);
        let high = murmur3(&seed.to_be_bytes(), low);
        Self {
            state: u64::from(high) << 32 | u64::from(low),
            spare_gaussian: None,
        }
    }

    fn bits(&mut self, count: u32) -> u64 {
        self.state ^= self.state << 21;
        self.state ^= self.state >> 35;
        self.state ^= self.state << 4;
        self.state & ((1 << count) - 1)
    }

    /// A double from 0 up to 1, of 53 random bits.
    fn uniform(&mut self) -> f64 {
        let high = self.bits(26);
        (high << 27 | self.bits(27)) as f64 / (1u64 << 53) as f64
    }

    /// Marsaglia's polar method.
    fn gaussian(&mut self) -> f64 {
        if let Some(spare) = self.spare_gaussian.take() {
            return spare;
        }
        loop {
            let x = 2.0 * self.uniform() - 1.0;
            let y = 2.0 * self.uniform() - 1.0;
            let square = x * x + y * y;
            if square < 1.0 && square != 0.0 {
                let scale = (-2.0 * square.ln() / square).sqrt();
                self.spare_gaussian = Some(y * scale);
                return x * scale;
            }
        }
    }

    fn alphanumeric(&mut self) -> char {
        const ALPHABET: &[u8] = b"0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ";
        let number = (self.bits(32) as i32).unsigned_abs() as usize;
        ALPHABET[number % ALPHABET.len()].into()
    }
}
