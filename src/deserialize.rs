//! Lets serde read a term.

use counterlemma_rules::grammar::{Constructor, Role, SortId};
use counterlemma_rules::{Calculus, Term, deep};
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeSeed, Deserializer, Error as _, IntoDeserializer, Visitor};

#[derive(Clone, Copy)]
pub(crate) struct Reader<'t> {
    pub calculus: &'t Calculus,
    pub tree: &'t Term,
    pub sort: SortId,
}

impl<'t> Reader<'t> {
    fn constructor(self) -> Option<&'t Constructor> {
        let con = &self.calculus.grammar.constructors[self.tree.constructor()?];
        (con.role != Role::Builtin).then_some(con)
    }

    /// A node's children, or a sequence's elements.
    pub fn parts(self) -> std::vec::IntoIter<Reader<'t>> {
        let part = |(tree, sort)| Reader { tree, sort, ..self };
        let parts: Vec<Reader> = match self.calculus.grammar.sorts[self.sort].as_list() {
            Some(list) => self.tree.elements().map(|element| part((element, list.element.sort))).collect(),
            None => {
                let sorts = self.constructor().into_iter().flat_map(|con| &con.slots).map(|slot| slot.sort);
                self.tree.children().iter().zip(sorts).map(part).collect()
            }
        };
        parts.into_iter()
    }

    /// What this holds, if it is a production with no syntax of its own, such as `t ::= n`.
    fn injected(self) -> Option<Reader<'t>> {
        self.constructor().filter(|con| con.role == Role::Injection).and_then(|_| self.parts().next())
    }

    /// The sequence inside a set, a multiset or a declared sequence.
    fn members(self) -> Option<Reader<'t>> {
        self.constructor()
            .filter(|con| con.collection.is_some() && con.slots.len() == 1)
            .and_then(|_| self.parts().next())
    }

    /// The keys and values of a context, oldest first, if each of its entries has one value.
    fn entries(self) -> Option<Vec<(Reader<'t>, Reader<'t>)>> {
        self.calculus.grammar.empty_context(self.sort)?;
        let (mut entries, mut rest) = (Vec::new(), self);
        while let [older, key, value] = *rest.parts().as_slice() {
            entries.push((key, value));
            rest = older;
        }
        entries.reverse();
        (rest.parts().len() == 0).then_some(entries)
    }

    fn innermost(self) -> Reader<'t> {
        self.injected().map_or(self, Reader::innermost)
    }

    pub fn text(self) -> String {
        match self.tree {
            Term::Int(number) => number.to_string(),
            _ if self.constructor().is_some_and(|con| con.role != Role::Element) => {
                self.calculus.print(self.sort, self.tree)
            }
            _ => self.calculus.printer().term(self.tree),
        }
    }

    fn fields<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        deep(|| SeqDeserializer::new(self.parts()).deserialize_any(visitor))
    }

    fn expect_fields(self, count: usize) -> Result<(), Error> {
        match (self.constructor(), self.parts().len()) {
            (Some(con), parts) if parts != count => {
                let slots: Vec<&str> = con.slots.iter().map(|slot| slot.name.as_str()).collect();
                let (name, slots) = (&con.name, slots.join(", "));
                Err(Error::custom(format!("`{name}` needs {parts} fields ({slots}), but has {count}")))
            }
            _ => Ok(()),
        }
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
            let text = self.innermost().text();
            let wrong = |_| Error::custom(format!("`{text}` does not fit in {}", stringify!($type)));
            visitor.$visit(text.parse::<$type>().map_err(wrong)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Error;

    /// As serde writes an enum by default: `"Name"`, or `{"Name": [parts]}`.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match (self.tree, self.constructor()) {
            (_, Some(con)) if con.is_string() => self.deserialize_string(visitor),
            _ if self.members().is_some() => self.deserialize_seq(visitor),
            (Term::Int(number), _) if i64::try_from(number).is_ok() => self.deserialize_i64(visitor),
            (Term::Node(..), Some(con)) if con.slots.is_empty() => visitor.visit_str(&con.name),
            (Term::Node(..), Some(con)) if con.role != Role::Element => {
                let entry = std::iter::once((con.name.as_str(), SeqDeserializer::new(self.parts())));
                deep(|| MapDeserializer::new(entry).deserialize_any(visitor))
            }
            (Term::Node(..), _) => self.fields(visitor),
            _ => self.deserialize_string(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        name: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let own = self.constructor().map_or_else(|| self.text(), |con| con.name.clone());
        let exact = variants.iter().find(|&&variant| variant == own);
        match (
            exact.or_else(|| variants.iter().find(|variant| variant.eq_ignore_ascii_case(&own))),
            self.injected(),
        ) {
            (Some(variant), _) => visitor.visit_enum(Variant(variant, self)),
            (None, Some(inner)) if inner.constructor().is_some() => {
                inner.deserialize_enum(name, variants, visitor)
            }
            (None, _) => Err(Error::custom(format!("`{name}` has no variant `{own}`"))),
        }
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.innermost().constructor().map(|con| con.name.as_str()) {
            Some("True") => visitor.visit_bool(true),
            Some("False") => visitor.visit_bool(false),
            _ => Err(Error::custom(format!("`{}` is neither `@True` nor `@False`", self.text()))),
        }
    }

    numbers! {
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16, deserialize_i32 visit_i32 i32,
        deserialize_i64 visit_i64 i64, deserialize_i128 visit_i128 i128, deserialize_u8 visit_u8 u8,
        deserialize_u16 visit_u16 u16, deserialize_u32 visit_u32 u32, deserialize_u64 visit_u64 u64,
        deserialize_u128 visit_u128 u128, deserialize_f32 visit_f32 f32, deserialize_f64 visit_f64 f64
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let inner = self.innermost();
        visitor.visit_string(self.calculus.grammar.as_string(inner.tree).unwrap_or_else(|| inner.text()))
    }

    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_string(visitor)
    }

    fn deserialize_char<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_string(visitor)
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        self.members().unwrap_or(self).fields(visitor)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.expect_fields(count).and_then(|()| self.fields(visitor))
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        count: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(count, visitor)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(fields.len(), visitor)
    }

    /// Of a context, or of a sequence such as `l1=t1, ..., ln=tn`.
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        let pair = |item: Self| match *item.parts().as_slice() {
            [key, value] => Ok((key, value)),
            _ => Err(Error::custom(format!("`{}` is not a key and a value", item.text()))),
        };
        let pairs = match self.entries() {
            Some(entries) => entries,
            None => self.members().unwrap_or(self).parts().map(pair).collect::<Result<Vec<_>, _>>()?,
        };
        deep(|| MapDeserializer::new(pairs.into_iter()).deserialize_any(visitor))
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any!(bytes byte_buf unit_struct identifier);
}

impl<'de> IntoDeserializer<'de, Error> for Reader<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

/// A term, and the name of the variant that it is.
struct Variant<'t>(&'static str, Reader<'t>);

impl<'de, 't> de::EnumAccess<'de> for Variant<'t> {
    type Error = Error;
    type Variant = Reader<'t>;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Reader<'t>), Error> {
        Ok((seed.deserialize(IntoDeserializer::<Error>::into_deserializer(self.0))?, self.1))
    }
}

impl<'de> de::VariantAccess<'de> for Reader<'_> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        self.expect_fields(0)
    }

    /// One field holds the production's one part, or is a struct of them all.
    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Error> {
        deep(|| match *self.parts().as_slice() {
            [only] => seed.deserialize(only),
            _ => seed.deserialize(SeqDeserializer::new(self.parts())),
        })
    }

    fn tuple_variant<V: Visitor<'de>>(self, count: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_tuple(count, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_tuple(fields.len(), visitor)
    }
}
