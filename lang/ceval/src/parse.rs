//! Parsing C. What is not understood becomes a node that is unknown when it is run.

use crate::ast::{Expr, Name, Operator, Stmt, Type};
use crate::lex::{Token, tokens};

/// Bounds the depth of the tree, and so of every recursion over it.
const MAX_DEPTH: u32 = 300;

const UNPARSED: &str = "C that cannot be parsed";
const TOO_DEEP: &str = "C that is nested too deeply";

/// Each operator with its precedence.
const OPERATORS: [(&str, Operator, u8); 18] = [
    ("*", Operator::Mul, 10),
    ("/", Operator::Div, 10),
    ("%", Operator::Rem, 10),
    ("+", Operator::Add, 9),
    ("-", Operator::Sub, 9),
    ("<<", Operator::Shl, 8),
    (">>", Operator::Shr, 8),
    ("<", Operator::Less, 7),
    ("<=", Operator::LessOrEqual, 7),
    (">", Operator::Greater, 7),
    (">=", Operator::GreaterOrEqual, 7),
    ("==", Operator::Equal, 6),
    ("!=", Operator::NotEqual, 6),
    ("&", Operator::BitAnd, 5),
    ("^", Operator::BitXor, 4),
    ("|", Operator::BitOr, 3),
    ("&&", Operator::And, 2),
    ("||", Operator::Or, 1),
];

/// The operator that is written as `mark`, with its precedence.
fn operator(mark: &str) -> Option<(Operator, u8)> {
    let &(_, operator, precedence) = OPERATORS.iter().find(|(text, ..)| *text == mark)?;
    Some((operator, precedence))
}

/// The tree, and its height.
pub(crate) fn program(text: &str) -> (Stmt, u32) {
    let tokens = tokens(text);
    let mut parser = Parser { rest: &tokens, depth: 0, reached: 0 };
    let program = match parser.rest {
        [] => Some(Stmt::Return(Expr::Int(1))),
        [Token::Mark("{"), ..] => parser.statement(),
        _ => parser.expr().map(Stmt::Return),
    };
    match program {
        _ if parser.reached > MAX_DEPTH => (Stmt::Unsupported(TOO_DEEP.into()), 1),
        Some(program) if parser.rest.is_empty() => (program, parser.reached),
        _ => (Stmt::Unsupported(UNPARSED.into()), 1),
    }
}

fn binary(operator: Operator, left: Expr, right: Expr) -> Expr {
    Expr::Binary(operator, Box::new([left, right]))
}

fn number(text: &str) -> Option<Expr> {
    let digits = text.trim_end_matches(['u', 'U', 'l', 'L']);
    let value = match digits.as_bytes() {
        [b'0', b'x' | b'X', ..] => u64::from_str_radix(&digits[2..], 16),
        [b'0', ..] => u64::from_str_radix(digits, 8),
        _ => digits.parse(),
    };
    let value = value.ok()?;
    let suffix = &text[digits.len()..];
    let is_unsigned = suffix.contains(['u', 'U']) || i64::try_from(value).is_err();
    let fits_unsigned = (is_unsigned || digits.starts_with('0')) && u32::try_from(value).is_ok();
    let ty = match i32::try_from(value) {
        Ok(value) if suffix.is_empty() => return Some(Expr::Int(value.into())),
        _ if fits_unsigned && !suffix.contains(['l', 'L']) => {
            Type::Int { bits: 32, is_signed: false }
        }
        _ => Type::Int { bits: 64, is_signed: !is_unsigned },
    };
    Some(Expr::Number { value, is_unsigned, ty })
}

/// The type that `words` name, and whether they can only be a type.
fn type_of(words: &[Token<'_>]) -> (Type, bool) {
    let mut bits = None;
    let mut is_signed = true;
    let mut is_type = false;
    for word in words {
        let Token::Word(word) = *word else { return (Type::Other, true) };
        match word {
            "bool" => return (Type::Bool, true),
            "char" | "int8_t" | "uint8_t" => bits = Some(8),
            "short" | "int16_t" | "uint16_t" => bits = Some(16),
            "int" | "unsigned" | "signed" | "int32_t" | "uint32_t" => bits = bits.or(Some(32)),
            "long" | "HOST_WIDE_INT" | "int64_t" | "uint64_t" | "size_t" | "poly_int64" => {
                bits = Some(64)
            }
            _ => is_type |= ["enum", "rtx", "rtx_code", "machine_mode"].contains(&word),
        }
        if word == "unsigned" || word == "size_t" || word.starts_with("uint") {
            is_signed = false;
        }
    }
    match bits {
        Some(bits) => (Type::Int { bits, is_signed }, true),
        None => (Type::Other, is_type),
    }
}

struct Parser<'a, 't> {
    rest: &'a [Token<'t>],
    depth: u32,
    /// The depth of the lowest leaf of the subtree being parsed.
    reached: u32,
}

impl<'t> Parser<'_, 't> {
    fn next(&mut self) -> Option<Token<'t>> {
        self.rest.split_off_first().copied()
    }

    fn eat(&mut self, text: &str) -> bool {
        match self.rest {
            [Token::Mark(next) | Token::Word(next), rest @ ..] if *next == text => {
                self.rest = rest;
                true
            }
            _ => false,
        }
    }

    fn expect(&mut self, text: &str) -> Option<()> {
        if self.eat(text) { Some(()) } else { None }
    }

    /// An expression, and the mark that must follow it.
    fn expr_before(&mut self, mark: &str) -> Option<Expr> {
        let expr = self.expr()?;
        self.expect(mark)?;
        Some(expr)
    }

    /// All that has been parsed at this depth becomes the first operand of something.
    fn push_down(&mut self) -> Option<()> {
        self.reached += 1;
        if self.reached <= MAX_DEPTH { Some(()) } else { None }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let outer = std::mem::replace(&mut self.reached, self.depth);
        self.depth += 1;
        let result = self.push_down().and_then(|()| parse(self));
        self.depth -= 1;
        self.reached = self.reached.max(outer);
        result
    }

    fn expr(&mut self) -> Option<Expr> {
        let first = self.assignment()?;
        if self.eat(",") {
            Some(binary(Operator::Comma, first, self.nested(Self::expr)?))
        } else {
            Some(first)
        }
    }

    fn assignment(&mut self) -> Option<Expr> {
        self.nested(|this| {
            if let &[Token::Word(name), Token::Mark(mark), ..] = this.rest
                && let Some(prefix) = mark.strip_suffix('=')
                && !matches!(prefix, "=" | "!" | "<" | ">")
            {
                this.rest = &this.rest[2..];
                let mut value = this.assignment()?;
                if let Some((operator, _)) = operator(prefix) {
                    value = binary(operator, Expr::Name(name.into()), value);
                }
                return Some(Expr::Assign(name.into(), value.into()));
            }
            let condition = this.operation(1)?;
            if !this.eat("?") {
                return Some(condition);
            }
            let then = this.expr_before(":")?;
            Some(Expr::Choice(Box::new([condition, then, this.assignment()?])))
        })
    }

    /// Operators of at least the given precedence.
    fn operation(&mut self, least: u8) -> Option<Expr> {
        let mut left = self.unary()?;
        while let [Token::Mark(mark), rest @ ..] = self.rest
            && let Some((operator, precedence)) = operator(mark)
            && precedence >= least
        {
            self.rest = rest;
            self.push_down()?;
            left = binary(operator, left, self.nested(|this| this.operation(precedence + 1))?);
        }
        Some(left)
    }

    /// The words and stars that come next.
    fn type_len(&self) -> usize {
        self.rest
            .iter()
            .take_while(|token| matches!(token, Token::Word(_) | Token::Mark("*")))
            .count()
    }

    fn unary(&mut self) -> Option<Expr> {
        let operand = |this: &mut Self| this.nested(Self::unary);
        let primary = match self.next()? {
            Token::Mark("!") => {
                return Some(binary(
                    Operator::Equal,
                    Expr::Cast(Type::Bool, operand(self)?.into()),
                    Expr::Int(0),
                ));
            }
            Token::Mark("-") => return Some(binary(Operator::Sub, Expr::Int(0), operand(self)?)),
            Token::Mark("~") => {
                return Some(binary(Operator::BitXor, Expr::Int(-1), operand(self)?));
            }
            Token::Mark("+") => return operand(self),
            Token::Mark(mark @ ("++" | "--")) => return step(operand(self)?, mark),
            Token::Mark(mark @ ("&" | "*")) => {
                return Some(match operand(self)? {
                    Expr::Name(name) if mark == "&" => Expr::AddressOf(name),
                    _ => Expr::Unsupported("a pointer".into()),
                });
            }
            Token::Mark("(") => {
                let len = self.type_len();
                let is_product = matches!(self.rest[..len], [.., Token::Mark("*"), Token::Word(_)]);
                let (ty, is_type) = type_of(&self.rest[..len]);
                if is_type && !is_product && self.rest.get(len) == Some(&Token::Mark(")")) {
                    self.rest = &self.rest[len + 1..];
                    return Some(Expr::Cast(ty, operand(self)?.into()));
                }
                self.expr_before(")")?
            }
            Token::Mark("\"") => {
                while self.eat("\"") {}
                Expr::Unsupported("a string".into())
            }
            Token::Mark(_) => return None,
            Token::Number(text) => number(text)?,
            Token::Char(char) => Expr::Int(char.into()),
            Token::Word("true") => Expr::Int(1),
            Token::Word("false" | "NULL" | "nullptr") => Expr::Int(0),
            Token::Word(name) => self.name_or_call(name)?,
        };
        self.postfix(primary)
    }

    fn name_or_call(&mut self, name: &str) -> Option<Expr> {
        // `is_a <scalar_int_mode> (mode)` is a call of `is_a<scalar_int_mode>`.
        if let (
            "is_a" | "as_a",
            &[Token::Mark("<"), Token::Word(ty), Token::Mark(">"), Token::Mark("("), ..],
        ) = (name, self.rest)
        {
            self.rest = &self.rest[4..];
            return self.arguments(format!("{name}<{ty}>").as_str().into(), Vec::new());
        }
        if self.eat("(") {
            self.arguments(name.into(), Vec::new())
        } else {
            Some(Expr::Name(name.into()))
        }
    }

    fn arguments(&mut self, function: Name, mut args: Vec<Expr>) -> Option<Expr> {
        while !self.eat(")") {
            args.push(self.assignment()?);
            self.eat(",");
        }
        Some(Expr::Call(function, args))
    }

    fn postfix(&mut self, mut expr: Expr) -> Option<Expr> {
        loop {
            expr = match *self.rest {
                [Token::Mark("["), ..] => {
                    self.next();
                    let index = self.expr_before("]")?;
                    Expr::Call("[]".into(), vec![expr, index])
                }
                [Token::Mark("." | "->"), Token::Word(member), ..] => {
                    self.rest = &self.rest[2..];
                    let name = format!(".{member}").as_str().into();
                    if self.eat("(") {
                        self.arguments(name, vec![expr])?
                    } else {
                        Expr::Call(name, vec![expr])
                    }
                }
                [Token::Mark(mark @ ("++" | "--")), ..] => {
                    self.next();
                    // The old value is the new one with the step undone.
                    binary(
                        if mark == "++" { Operator::Sub } else { Operator::Add },
                        step(expr, mark)?,
                        Expr::Int(1),
                    )
                }
                _ => return Some(expr),
            };
            self.push_down()?;
        }
    }

    fn bracketed(&mut self) -> Option<Expr> {
        self.expect("(")?;
        self.expr_before(")")
    }

    fn block(&mut self) -> Option<Vec<Stmt>> {
        let mut block = Vec::new();
        while !self.eat("}") {
            block.push(self.statement()?);
        }
        Some(block)
    }

    fn statement(&mut self) -> Option<Stmt> {
        self.nested(|this| {
            let before = this.rest;
            Some(match this.next()? {
                Token::Mark("{") => Stmt::Block(this.block()?),
                Token::Mark("#") => Stmt::Unsupported("the preprocessor".into()),
                Token::Word("if") => {
                    let condition = this.bracketed()?;
                    let then = this.statement()?;
                    let otherwise =
                        if this.eat("else") { this.statement()? } else { Stmt::Block(Vec::new()) };
                    Stmt::If(condition, Box::new([then, otherwise]))
                }
                Token::Word("while") => Stmt::Loop {
                    condition: this.bracketed()?,
                    body: this.statement()?.into(),
                    step: None,
                },
                Token::Word("for") => this.for_loop()?,
                Token::Word("switch") => {
                    let subject = this.bracketed()?;
                    this.expect("{")?;
                    Stmt::Switch(subject, this.block()?)
                }
                Token::Word("case") => {
                    let label = this.operation(1)?;
                    this.expect(":")?;
                    Stmt::Case(Some(label))
                }
                Token::Word("default") => {
                    this.expect(":")?;
                    Stmt::Case(None)
                }
                _ => {
                    this.rest = before;
                    this.simple_statement()?
                }
            })
        })
    }

    fn for_loop(&mut self) -> Option<Stmt> {
        self.expect("(")?;
        let start = self.simple_statement()?;
        let condition = if self.eat(";") { Expr::Int(1) } else { self.expr_before(";")? };
        let step = if self.eat(")") { None } else { Some(self.expr_before(")")?) };
        Some(Stmt::Block(vec![
            start,
            Stmt::Loop { condition, step, body: self.statement()?.into() },
        ]))
    }

    /// A statement that ends at the next `;`. One that is not understood spoils only itself.
    fn simple_statement(&mut self) -> Option<Stmt> {
        let end =
            self.rest.iter().position(|token| matches!(token, Token::Mark(";" | "{" | "}")))?;
        let mut inner = Parser { rest: &self.rest[..end], ..*self };
        self.rest = &self.rest[end..];
        self.expect(";")?;
        let tokens = inner.rest;
        let statement = match tokens {
            [] => Some(Stmt::Block(Vec::new())),
            _ if inner.eat("break") => Some(Stmt::Break),
            _ if inner.eat("continue") => Some(Stmt::Continue),
            _ if inner.eat("return") => inner.expr().map(Stmt::Return),
            [Token::Word("goto" | "do"), ..] => None,
            [Token::Word(_), Token::Word(_) | Token::Mark("*"), ..] => inner.declaration(),
            _ => inner.expr().map(Stmt::Expr),
        };
        self.reached = inner.reached;
        Some(match statement {
            Some(statement) if inner.rest.is_empty() => statement,
            _ => Stmt::Unsupported(UNPARSED.into()),
        })
    }

    fn declaration(&mut self) -> Option<Stmt> {
        let (words, rest) = self.rest.split_at(self.type_len() - 1);
        self.rest = rest;
        let mut variables = Vec::new();
        while let Some(token) = self.next() {
            let Token::Word(name) = token else { return None };
            let value = if self.eat("=") { Some(self.assignment()?) } else { None };
            variables.push((name.into(), value));
            self.eat(",");
        }
        let (ty, _) = type_of(words);
        Some(Stmt::Declare(ty, variables))
    }
}

/// `++variable` or `--variable`.
fn step(variable: Expr, mark: &str) -> Option<Expr> {
    let Expr::Name(name) = &variable else { return None };
    let operator = if mark == "++" { Operator::Add } else { Operator::Sub };
    Some(Expr::Assign(name.clone(), binary(operator, variable, Expr::Int(1)).into()))
}
