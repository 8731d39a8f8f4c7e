//! What can be wrong with a model or a labelling.

/// The largest finite cost in magnitude. Sums and squares of such costs cannot overflow.
pub(crate) const MAX_COST: f64 = 1e100;

/// The most variables, edges or labels of one variable. Two copies of each must fit 32-bit IDs.
pub(crate) const MAX_COUNT: usize = (1 << 31) - 1;

/// Why a model, or a labelling of one, was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum ModelError {
    /// A cost is NaN, negative infinity, or finite and beyond 1e100.
    #[error("{value:e} is not a valid cost: use a number within 1e100 of zero, or +inf to forbid")]
    InvalidCost { value: f64 },
    /// A truncated term has an infinite weight, or a cap that is negative or NaN.
    #[error("a truncated term needs a finite weight and a cap >= 0, not {weight} and {cap}")]
    InvalidTruncation { weight: f64, cap: f64 },
    /// A variable was given no labels.
    #[error("variable {variable} has no labels")]
    NoLabels { variable: usize },
    /// An index names no variable.
    #[error("there is no variable {variable}: the model has {count}")]
    VariableOutOfRange { variable: usize, count: usize },
    /// A pairwise term has one variable at both ends.
    #[error("a pairwise term joins variable {variable} to itself")]
    SelfLoop { variable: usize },
    /// A table has the wrong number of entries.
    #[error("a table has {found} entries where {expected} are needed")]
    TableSize { expected: usize, found: usize },
    /// A shared table does not fit the label counts of its variables.
    #[error("a shared table is {found:?} where its variables need {expected:?}")]
    TableShape {
        expected: [usize; 2],
        found: [usize; 2],
    },
    /// A shared table was made for other variables than the factor's.
    #[error("a shared table is {found:?} where its variables need {expected:?}")]
    FactorShape {
        expected: Vec<usize>,
        found: Vec<usize>,
    },
    /// A factor names a variable twice.
    #[error("a factor names variable {variable} twice")]
    RepeatedVariable { variable: usize },
    /// The labels of a list of tuples do not match its costs.
    #[error("{costs} tuples of {arity} variables do not have {labels} labels in all")]
    TupleCount {
        labels: usize,
        costs: usize,
        arity: usize,
    },
    /// A tuple has a label beyond its variable's count.
    #[error("tuple {tuple} has label {label} for a variable of {count} labels")]
    TupleOutOfRange {
        tuple: usize,
        label: usize,
        count: usize,
    },
    /// A [`TableId`](crate::TableId) comes from another builder.
    #[error("the shared table belongs to another builder")]
    UnknownTable,
    /// The model has more than 2^31 - 1 variables, edges or labels of one variable.
    #[error("the model has too many {what}: at most {MAX_COUNT} are supported")]
    TooLarge { what: &'static str },
    /// A labelling has the wrong length.
    #[error("the labelling has {found} labels but the model has {expected} variables")]
    LabellingLength { expected: usize, found: usize },
    /// A label is beyond its variable's count.
    #[error("variable {variable} has {count} labels, so no label {label}")]
    LabelOutOfRange {
        variable: usize,
        label: usize,
        count: usize,
    },
}

pub(crate) fn check_costs(costs: &[f64]) -> Result<(), ModelError> {
    match costs
        .iter()
        .find(|&&cost| !(cost.abs() <= MAX_COST || cost == f64::INFINITY))
    {
        Some(&value) => Err(ModelError::InvalidCost { value }),
        None => Ok(()),
    }
}

pub(crate) fn check_count(count: usize, what: &'static str) -> Result<(), ModelError> {
    if count <= MAX_COUNT {
        Ok(())
    } else {
        Err(ModelError::TooLarge { what })
    }
}
