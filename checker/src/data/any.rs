//! Data of a type that is not known.

use std::any::Any;
use std::sync::Arc;

use super::{Data, Description};
use crate::ids::Renaming;

/// Some [`Data`], whatever its type.
#[derive(Clone)]
pub(crate) struct AnyData(Arc<dyn Erased>);

trait Erased: Any + Send + Sync {
    fn renamed(&self, renaming: &Renaming) -> AnyData;
    fn description(&self) -> Description;
    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Data> Erased for T {
    fn renamed(&self, renaming: &Renaming) -> AnyData {
        AnyData::new(self.rename(renaming))
    }

    fn description(&self) -> Description {
        self.describe()
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

impl AnyData {
    pub fn new(value: impl Data) -> Self {
        Self(Arc::new(value))
    }

    pub fn as_any(&self) -> &dyn Any {
        &*self.0
    }

    pub fn is(&self, value: &impl Data) -> bool {
        self.0.equals(value)
    }

    pub fn rename(&self, renaming: &Renaming) -> Self {
        self.0.renamed(renaming)
    }

    pub fn describe(&self) -> Description {
        self.0.description()
    }
}

impl PartialEq for AnyData {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(other.as_any())
    }
}
