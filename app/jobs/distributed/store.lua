-- Every change to the records in Redis, each as one atomic step. docs/storage.md lists the keys.
-- ARGV is the key prefix, the name of a step, and that step's arguments.

local prefix, step = ARGV[1], ARGV[2]
local FORMAT = '1'
local LANES = {'quick', 'long'}
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function call(command, name, ...)
  return redis.call(command, prefix .. name, ...)
end

-- For records that may be damaged: an error reads as nothing.
local function try(command, name, ...)
  local reply = redis.pcall(command, prefix .. name, ...)
  if type(reply) == 'table' and reply.err then return false end
  return reply
end

local function decode(text)
  local ok, value = pcall(cjson.decode, text)
  return ok and type(value) == 'table' and value
end

local function count(name, by)
  return call('HINCRBY', 'counts', name, by or 1)
end

-- An outcome is {"format":1,"sha1":"<40 digits>","result":<JSON>}, or the same with "error".
local function is_result(sealed)
  return sealed and sealed:sub(1, 20) == '{"format":1,"sha1":"'
    and sealed:sub(61, 71) == '","result":'
    and sealed:sub(21, 60) == redis.sha1hex(sealed:sub(63, -2))
end

-- Cached results and finished jobs each have a ledger, which holds them to a number of bytes
-- whatever the server's own eviction policy.

local function discard(kind, id)
  local size = tonumber(call('HGET', 'sizes:' .. kind, id))
  call('ZREM', 'expiries:' .. kind, id)
  call('DEL', kind .. ':' .. id)
  if size then
    call('HDEL', 'sizes:' .. kind, id)
    count(kind .. '_bytes', -size)
  end
end

local function keep(kind, id, size, milliseconds, room)
  local used = count(kind .. '_bytes', 0)
  while true do
    local oldest = call('ZRANGE', 'expiries:' .. kind, 0, 0, 'WITHSCORES')
    if not oldest[1] or (used + size <= room and tonumber(oldest[2]) > now) then break end
    discard(kind, oldest[1])
    used = count(kind .. '_bytes', 0)
  end
  call('PEXPIRE', kind .. ':' .. id, milliseconds)
  call('ZADD', 'expiries:' .. kind, now + milliseconds, id)
  call('HSET', 'sizes:' .. kind, id, size)
  count(kind .. '_bytes', size)
end

-- Jobs

-- A batch may have thousands of keys, so they are read only when wanted.
local function read_job(id, with_keys)
  local fields = try('HMGET', 'job:' .. id, 'format', 'terms', 'status', 'cached', 'several')
  if not (fields and fields[1] == FORMAT and fields[3]) then return nil end
  local job = {id = id, terms = decode(fields[2]), status = fields[3], cached = fields[4]}
  job.several = fields[5] == '1'
  if with_keys or not job.several then
    job.keys = decode(call('HGET', 'job:' .. id, 'keys'))
    if not job.keys then return nil end
  end
  return job.terms and job or nil
end

local function progress_of(job)
  local total, begun = 0, false
  for _, key in ipairs(job.keys) do
    local part = call('HEXISTS', 'job:' .. job.id, 'outcome:' .. key) == 1 and 1
      or tonumber(try('HGET', 'solve:' .. key, 'progress'))
    total, begun = total + (part or 0), begun or part ~= nil
  end
  return total / #job.keys, begun
end

local function finish(job, status, progress)
  local name = 'job:' .. job.id
  call('HSET', name, 'status', status, 'progress', progress)
  call('SREM', 'unfinished', job.id)
  count('queued_bytes', 0 - call('HSTRLEN', name, 'form'))
  keep('job', job.id, call('HINCRBY', name, 'size', 0), job.terms.job_ms, job.terms.job_bytes)
  count(status)
  redis.pcall('PUBLISH', prefix .. 'finished', job.id)
end

local function deliver(job, key, sealed, good)
  local name = 'job:' .. job.id
  local failed = not (good or job.several)
  local progress = failed and progress_of(job) or 1
  if call('HSETNX', name, 'outcome:' .. key, sealed) == 1 then
    call('HINCRBY', name, 'size', #sealed)
    if call('HINCRBY', name, 'left', -1) == 0 then
      finish(job, failed and 'failed' or 'done', progress)
    end
  end
end

local function view(id, collect)
  local name, job = 'job:' .. id, read_job(id, true)
  if not job then
    call('SREM', 'unfinished', id)
    return call('EXISTS', name) == 1 and {'failed', '0', '0', {''}} or {}
  end
  if job.status == 'open' then
    for _, key in ipairs(job.keys) do
      -- Something other than this script has removed the solve.
      if call('HEXISTS', name, 'outcome:' .. key) == 0
        and (try('SISMEMBER', 'riders:' .. key, id) ~= 1 or call('EXISTS', 'solve:' .. key) == 0)
      then
        deliver(job, key, '', false)
      end
    end
    job.status = call('HGET', name, 'status')
  end
  if job.status == 'open' then
    local progress, begun = progress_of(job)
    return {begun and 'running' or 'queued', tostring(progress), job.cached, {}}
  end
  local reply = {job.status, call('HGET', name, 'progress'), job.cached, {}}
  if job.status ~= 'cancelled' then
    for i, key in ipairs(job.keys) do reply[4][i] = call('HGET', name, 'outcome:' .. key) or '' end
    reply[5] = call('HGET', name, 'form') or ''
  end
  if collect then discard('job', id) end
  return reply
end

-- Solves

local function unlist(key)
  call('ZREM', 'leases', key)
  for _, lane in ipairs(LANES) do call('ZREM', 'queued:' .. lane, key) end
end

local function remove(key)
  unlist(key)
  count('queued_bytes', 0 - (tonumber(call('HGET', 'sizes:solve', key)) or 0))
  call('HDEL', 'sizes:solve', key)
  call('DEL', 'solve:' .. key)
  call('DEL', 'riders:' .. key)
end

-- Returns what the caller must now send to Celery.
local function enqueue(key, lane)
  unlist(key)
  lane = lane or try('HGET', 'solve:' .. key, 'lane') or 'long'
  try('HSET', 'solve:' .. key, 'lane', lane)
  call('ZADD', 'queued:' .. lane, now, key)
  local terms = decode(try('HGET', 'solve:' .. key, 'terms'))
  return {key, lane, now, tostring(terms and terms.time_limit or 60)}
end

local function lease(key, holder, milliseconds)
  unlist(key)
  call('ZADD', 'leases', now + milliseconds, key)
  try('HSET', 'solve:' .. key, 'holder', holder)
end

local steps = {}

-- The tasks follow the arguments named here, each as its key, lane and JSON.
function steps.submit(id, terms_text, limit, overhead, collect, form)
  if call('EXISTS', 'job:' .. id) == 1 then return {view(id, collect == '1'), {}} end
  local terms, keys, seen = cjson.decode(terms_text), {}, {}
  local known, unknown, new, size, distinct = {}, {}, {}, 0, 0
  for i = 9, #ARGV, 3 do
    local key = ARGV[i]
    keys[#keys + 1] = key
    if not seen[key] then
      seen[key], distinct = true, distinct + 1
      local sealed = try('GET', 'cache:' .. key)
      if is_result(sealed) then
        known[key] = sealed
      else
        unknown[#unknown + 1] = key
        if try('HEXISTS', 'solve:' .. key, 'task') ~= 1 then
          new[#new + 1], size = i, size + overhead + #ARGV[i + 2]
        end
      end
    end
  end
  if #unknown > 0 then
    local unfinished = call('SCARD', 'unfinished')
    local queued_bytes = tonumber(call('HGET', 'counts', 'queued_bytes')) or 0
    -- The messages of cancelled solves stay in the broker until a worker takes them.
    local messages = call('LLEN', 'broker:quick') + call('LLEN', 'broker:long')
    if unfinished >= tonumber(limit) or messages > 50000 + tonumber(limit)
      or (unfinished > 0 and queued_bytes + size + #form > terms.job_bytes) then
      return {}
    end
  end
  -- This is the first write, and the only one that a server out of memory refuses.
  call('HSET', 'job:' .. id, 'format', FORMAT, 'keys', cjson.encode(keys), 'terms', terms_text,
    'status', 'open', 'cached', #new == 0 and 1 or 0, 'left', distinct, 'size', overhead + #form,
    'several', #keys > 1 and 1 or 0, 'form', form)
  call('SADD', 'unfinished', id)
  local messages = {}
  for _, i in ipairs(new) do
    local key, task = ARGV[i], ARGV[i + 2]
    remove(key)
    call('HSET', 'solve:' .. key, 'format', FORMAT, 'task', task, 'terms', terms_text)
    call('HSET', 'sizes:solve', key, overhead + #task)
    messages[#messages + 1] = enqueue(key, ARGV[i + 1])
  end
  count('queued_bytes', size + #form)
  for _, key in ipairs(unknown) do call('SADD', 'riders:' .. key, id) end
  local job = read_job(id)
  for key, sealed in pairs(known) do deliver(job, key, sealed, true) end
  return {view(id, collect == '1'), messages}
end

function steps.find(id, collect)
  return view(id, collect == '1')
end

function steps.cancel(id)
  local job = read_job(id, true)
  if job and job.status == 'open' then
    call('SREM', 'unfinished', id)
    finish(job, 'cancelled', (progress_of(job)))
    for _, key in ipairs(job.keys) do
      if try('SREM', 'riders:' .. key, id) == 1 and call('SCARD', 'riders:' .. key) == 0 then
        remove(key)
      end
    end
  end
  return view(id, false)
end

-- A message may come twice, or after its solve has ended. Only one worker gets the solve.
function steps.claim(key, lane, sent, holder)
  -- A removal comes first, so that a server out of memory still lets the queue empty.
  local waiting = call('ZREM', 'queued:' .. lane, key) == 1
  call('ZADD', 'taken', 'GT', sent, lane)
  if not waiting then return {} end
  local fields = try('HMGET', 'solve:' .. key, 'format', 'task', 'terms') or {}
  local terms = decode(fields[3])
  lease(key, holder, terms and terms.lease_ms or 10000)
  try('HSETNX', 'solve:' .. key, 'progress', 0)
  local attempt = try('HINCRBY', 'solve:' .. key, 'attempts', 1)
  local cached = try('GET', 'cache:' .. key) or ''
  return {attempt or 0, fields[1] == FORMAT and fields[2] or '', fields[3] or '', cached}
end

-- A lease that lapsed during an outage is taken back, if no other worker has it yet.
function steps.renew(key, holder, milliseconds, progress)
  local fields = try('HMGET', 'solve:' .. key, 'holder', 'progress', 'task')
  if not (fields and fields[3]) or (fields[1] ~= holder and call('ZSCORE', 'leases', key)) then
    return 0
  end
  lease(key, holder, milliseconds)
  call('HSET', 'solve:' .. key, 'progress', math.max(tonumber(fields[2]) or 0, tonumber(progress)))
  return 1
end

-- `why` is 'crashed', which uses up an attempt, or 'slow' or 'stopping', which do not.
function steps.release(key, holder, why)
  if try('HGET', 'solve:' .. key, 'holder') ~= holder or call('ZREM', 'leases', key) == 0 then
    return {}
  end
  if why == 'crashed' then count('crashes') else call('HINCRBY', 'solve:' .. key, 'attempts', -1) end
  return {enqueue(key, why == 'slow' and 'long' or nil)}
end

function steps.settle(key, sealed, cache_key, terms_text)
  unlist(key)
  local good = is_result(sealed)
  if good then
    local terms = cjson.decode(terms_text)
    discard('cache', cache_key)
    if #sealed <= terms.cache_bytes then
      call('SET', 'cache:' .. cache_key, sealed)
      keep('cache', cache_key, #sealed + 400, terms.cache_ms, terms.cache_bytes)
    end
  end
  for _, id in ipairs(try('SMEMBERS', 'riders:' .. key) or {}) do
    local job = read_job(id)
    if job then deliver(job, key, sealed, good) else call('SREM', 'unfinished', id) end
  end
  remove(key)
  count('solves')
end

-- Finds solves whose worker has gone silent, or whose message was lost. A lane is first in, first
-- out, so a message is lost if a clearly later one has been taken, or if the lane is empty.
function steps.sweep(grace)
  local messages = {}
  for _, key in ipairs(call('ZRANGEBYSCORE', 'leases', '-inf', now, 'LIMIT', 0, 100)) do
    messages[#messages + 1] = enqueue(key)
    count('crashes')
  end
  for _, lane in ipairs(LANES) do
    local passed = tonumber(call('ZSCORE', 'taken', lane)) or 0
    if call('LLEN', 'broker:' .. lane) == 0 then passed = now end
    local lost = call('ZRANGEBYSCORE', 'queued:' .. lane, '-inf', passed - grace, 'LIMIT', 0, 100)
    for _, key in ipairs(lost) do messages[#messages + 1] = enqueue(key, lane) end
  end
  return messages
end

-- A worker's name ends in its number of solvers.
function steps.attend(name, milliseconds)
  call('ZREMRANGEBYSCORE', 'workers', '-inf', now)
  call('ZADD', 'workers', now + milliseconds, name)
end

function steps.census()
  return {
    call('ZCARD', 'queued:quick') + call('ZCARD', 'queued:long'),
    call('ZCARD', 'leases'),
    call('ZRANGEBYSCORE', 'workers', '(' .. now, '+inf'),
    call('HGETALL', 'counts'),
  }
end

return steps[step](unpack(ARGV, 3, math.min(#ARGV, 8)))
